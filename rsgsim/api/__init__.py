"""What both Python and the commands call."""
