"""Making two surveys alike, and measuring what differs."""
