"""Recordings with a known answer, for the demos and the tests."""
