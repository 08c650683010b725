# Only the flow worker talks to Kubernetes, and only to start and watch Dask clusters in this namespace.
apiVersion: v1
kind: ServiceAccount
metadata: { name: flows }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: flows }
rules:
  - apiGroups: [kubernetes.dask.org]
    resources: [daskclusters, daskworkergroups, daskworkergroups/scale, daskautoscalers]
    verbs: [get, list, watch, create, patch, delete]
  - apiGroups: [""]
    resources: [pods, services]
    verbs: [get, list, watch]
  # To say why a scheduler keeps crashing.
  - apiGroups: [""]
    resources: [pods/log]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: flows }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: flows }
subjects:
  - { kind: ServiceAccount, name: flows }
