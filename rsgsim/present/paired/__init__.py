"""Paired differences between rows that saw the same random numbers."""
