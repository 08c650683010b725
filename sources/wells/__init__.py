"""Reading well logs."""
