"""The fixed figures of the paper, and everything else that depends on the names of its scenarios."""
