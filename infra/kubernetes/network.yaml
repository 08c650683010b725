# Dask has no password and runs what it is sent, so only these pods and the Dask operator may connect.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: private }
spec:
  podSelector: {}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchExpressions: [{ key: app, operator: NotIn, values: [site] }]
        - namespaceSelector:
            matchLabels: { kubernetes.io/metadata.name: dask-operator }
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata: { name: site }
spec:
  podSelector:
    matchLabels: { app: site }
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 8000 }]
