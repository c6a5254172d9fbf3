"""Measured traces, read into a count of packets per slot. Each format has a module."""
