"""The base classes: of results, sources of prices, models, estimators and fits."""
