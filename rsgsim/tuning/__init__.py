"""The search for the best γ within a budget."""
