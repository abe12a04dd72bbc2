"""What fitting and forecasting return."""
