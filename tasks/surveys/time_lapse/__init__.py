"""The time lapse's tasks."""
