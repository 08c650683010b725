"""`codawatch.correlate` and `codawatch.measure`: one pair in memory, by a run's own code, with no store or server."""
