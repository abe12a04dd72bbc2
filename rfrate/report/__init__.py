"""The backtest as a self-contained HTML page."""
