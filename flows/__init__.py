"""Prefect flows, and the stages that they call. Start at `monitor.py`."""
