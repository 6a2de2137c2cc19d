"""Readers for tables of returns, prices and factors."""
