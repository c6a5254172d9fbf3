"""Pooling: one row in place of those that differ only in one coordinate, such as the instance."""
