"""Exact distributions of Gaussian factors: of one, of several, and with their integral."""
