"""Outlying rows and cells: a start that they cannot move, and a fit that judges each row."""
