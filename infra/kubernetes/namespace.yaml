apiVersion: v1
kind: Namespace
metadata:
  name: codawatch
  labels: { pod-security.kubernetes.io/enforce: restricted }
