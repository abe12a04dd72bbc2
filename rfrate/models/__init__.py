"""The abstract short-rate model, and a file per model."""
