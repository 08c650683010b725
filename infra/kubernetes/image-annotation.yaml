# Kustomize does not look inside a ConfigMap, so the flows learn the Dask pods' image from an annotation of their own.
images:
  - kind: Deployment
    path: spec/template/metadata/annotations/codawatch-image
