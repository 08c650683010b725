"""The tasks from velocity to hydrate, gas and pore pressure."""
