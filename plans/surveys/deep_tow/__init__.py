"""The plans of the deep tow's steps."""
