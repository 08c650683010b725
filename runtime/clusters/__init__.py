"""Dask clusters: local, on a job queue, on Kubernetes, or the user's own."""
