"""Numerical work that several estimators share."""
