"""From a table to a centre and a second moment. `_second_moment` has its steps."""
