"""The search for the value of one number that best meets some requirements."""
