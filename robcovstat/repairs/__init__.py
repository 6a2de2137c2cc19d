"""Departures from the three steps, for data on which they fail. Each wraps those steps."""
