"""Noticing and telling when runs fail or stop."""
