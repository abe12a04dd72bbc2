"""The value of a position on simulated paths, and its key rates."""
