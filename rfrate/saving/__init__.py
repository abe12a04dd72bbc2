"""A fit or a market calibration as a JSON document, and back."""
