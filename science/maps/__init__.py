"""From pairs to stations, and from stations to a map."""
