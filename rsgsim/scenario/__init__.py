"""YAML and data files become a checked scenario, and the scenario becomes points."""
