"""Calibration to the volatilities that the market quotes for swaptions."""
