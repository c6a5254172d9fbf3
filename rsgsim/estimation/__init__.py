"""From tallies to an answer: warm-up, stopping, status and intervals."""
