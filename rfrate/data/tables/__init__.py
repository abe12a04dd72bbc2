"""The steps from a file's bytes to its series: decode, split, find the table, read it."""
