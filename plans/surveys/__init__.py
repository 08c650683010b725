"""What a survey's steps have to make."""
