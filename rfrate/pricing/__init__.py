"""Yield curves, bonds, options and portfolios."""
