"""A model's optional components: its volatility and its shocks."""
