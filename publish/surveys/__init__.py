"""A survey's pictures, files and page."""
