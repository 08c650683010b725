"""What is missing that no work can make, in words for the user."""
