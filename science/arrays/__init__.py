"""Dense arrays: tiles of correlations, gathers, beams and dispersion."""
