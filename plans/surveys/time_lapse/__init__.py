"""The plans of the time lapse's steps."""
