"""Prefect flows: what is missing, in which order, on which cluster."""
