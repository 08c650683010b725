"""Prefect's server, its clients and its schedules."""
