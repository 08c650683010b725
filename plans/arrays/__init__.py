"""What a gather lacks."""
