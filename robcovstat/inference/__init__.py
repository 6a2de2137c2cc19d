"""Tests of means, and of equal loss."""
