"""The presenter: which rows and metrics a reader sees, what they are called, and how they are rounded."""
