"""YAML into checked cases and points."""
