"""Errors, and the signs of a value that is wrong."""
