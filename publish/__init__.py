"""Grids, figures and exports."""
