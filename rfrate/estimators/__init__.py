"""Ways to fit a model, a file per method."""
