"""The stored tables: reading them, grouping their rows, and naming rows and columns. Nothing here draws."""
