"""One reader for each binary format, and the limits that they share."""
