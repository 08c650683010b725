"""A channel's daily noise, and the faults that it shows."""
