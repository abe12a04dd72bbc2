"""Out-of-sample comparison of forecasts: splits, baselines and scores."""
