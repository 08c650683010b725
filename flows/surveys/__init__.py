"""The survey flow, and its stages."""
