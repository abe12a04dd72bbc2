"""Short-rate and yield-curve models: fit, forecast, price and backtest."""

import sys

import lazy_loader

from rfrate._compat import FormerPaths

__version__ = "1.3.0"

sys.meta_path.insert(0, FormerPaths())

# The public names are listed in __init__.pyi and load on first use, which keeps start-up quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
