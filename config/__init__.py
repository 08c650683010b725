"""Typed settings, and the few things that every layer shares."""
