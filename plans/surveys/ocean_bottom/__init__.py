"""The plans of the ocean bottom's steps."""
