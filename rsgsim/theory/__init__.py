"""The capacity region, the bounds of the paper, and the refined lower bound."""
