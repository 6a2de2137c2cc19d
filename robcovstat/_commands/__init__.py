"""The work behind each command of `robcovstat.cli`."""
