"""What is stored of a survey."""
