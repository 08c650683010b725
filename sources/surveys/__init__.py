"""A survey's inputs: its shots, their geometry, and a user's own velocities."""
