"""Holdings from a file, as a `Portfolio`."""
