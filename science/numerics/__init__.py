"""Building blocks that know no seismology."""
