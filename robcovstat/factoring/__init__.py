"""Exploratory factor analysis: a correlation matrix, its likelihood's maximum, and a rotation."""
