"""What the weather, and the healing after earthquakes, explain of a station's dv/v."""
