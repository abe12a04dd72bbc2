"""Bonds, swaps, options and portfolios: their contract terms, with nothing of any model."""
