"""A station's dv/v day by day, in which a step stays a step."""
