"""Station lists in every format, and the choice of channels."""
