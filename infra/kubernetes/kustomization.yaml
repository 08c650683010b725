# Prefect, a flow worker that starts Dask clusters through the Dask operator, and the site.
# It expects that operator, a PostgreSQL database and an S3 bucket. See docs/deployment.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: codawatch
resources: [namespace.yaml, access.yaml, network.yaml, prefect.yaml, flows.yaml, site.yaml]
images:
  # Add newName to point it at your registry.
  - name: codawatch
    newTag: 0.1.0
configurations: [image-annotation.yaml]
configMapGenerator:
  - name: codawatch
    files: [codawatch.toml, dask-cluster.yaml]
patches:
  - path: hardening.yaml
    target: { kind: Deployment }
