"""The drawing tools that all figures share."""
