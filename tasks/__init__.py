"""Prefect tasks, one file a stage: read, call the science, write. Their inputs are in `units.py`."""
