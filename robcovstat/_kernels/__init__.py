"""Compiled code on contiguous float64 arrays. Imported on first use: numba loads slowly."""
