"""The steps of the method as pure functions."""
