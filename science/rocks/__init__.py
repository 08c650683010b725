"""Rock physics: from velocity and resistivity to hydrate, gas and pore pressure."""
