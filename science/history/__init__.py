"""Which of a pair's days can be compared, and the breaks between them."""
