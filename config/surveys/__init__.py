"""The settings of a reflection survey."""
