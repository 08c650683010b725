"""Which channels and pairs to work on, and where each sensor stood and pointed."""
