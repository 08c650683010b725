"""What the store's records show against each instrument."""
