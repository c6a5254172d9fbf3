"""The default figures, which any scenario gets if its tables have the rows for them."""
