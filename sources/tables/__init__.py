"""Tables as people save them: events, and dv/v measured elsewhere."""
