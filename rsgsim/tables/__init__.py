"""Results as tables, in memory and on disk."""
