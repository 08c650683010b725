"""Active-source reflection. SI units; times are two-way from the shot; a muted sample is NaN."""
