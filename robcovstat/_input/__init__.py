"""Checks, labels and alignment: the one door for user data."""
