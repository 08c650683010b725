"""Corrections for a cable that is towed near the sea floor."""
