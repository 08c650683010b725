"""Interferometry between shots over instruments on the sea floor."""
