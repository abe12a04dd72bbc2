"""The validated sample, file readers and downloads."""
