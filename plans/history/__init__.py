"""Which of a pair's stored days are measured together."""
