"""Correlations that other tools made."""
