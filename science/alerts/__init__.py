"""Sudden changes, and which of them raise an alert."""
