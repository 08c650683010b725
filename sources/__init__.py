"""Waveforms and station metadata."""
