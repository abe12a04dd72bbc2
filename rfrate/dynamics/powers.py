"""Rates whose fractional powers are quick, so that a model may simply write ``r**1.5``."""

from typing import Any

import numpy as np


class QuickPowers(np.ndarray):
    """A view of an array that takes such powers by roots or logarithms, right to rounding.

    NumPy's general power is most of the cost of a simulated step. A root takes an eighth of its
    time, and a logarithm with an exponential two thirds.
    """

    def __pow__(self, exponent: Any) -> Any:  # type: ignore[override]
        base = self.view(np.ndarray)
        if not isinstance(exponent, float) or exponent.is_integer() or base.dtype != float:
            return base**exponent
        if exponent in (0.5, 1.5):
            return np.sqrt(base) if exponent == 0.5 else np.sqrt(base) * base
        logs = np.log(base)
        logs *= exponent
        return np.exp(logs, out=logs if logs.ndim else None)
