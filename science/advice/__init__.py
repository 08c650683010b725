"""Settings that suit a network's data."""
