"""Priors, and the ways of drawing from a posterior."""
