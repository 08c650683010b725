"""A survey's tasks."""
