"""The plans of the steps from velocity to hydrate, gas and pore pressure."""
