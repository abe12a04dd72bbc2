"""Several fits of one series, ranked."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from rfrate.bases.fit import BaseFit
from rfrate.errors import ConvergenceWarning, DataError, SettingError, warn


def compare(fits: Mapping[str, BaseFit] | Iterable[BaseFit]) -> pd.DataFrame:
    """Rank fits of the same data by Akaike's information criterion.

    The criteria are defined at a likelihood's maximum, so each row has that of its fit's model and
    density, whatever the estimator.

    Parameters
    ----------
    fits : mapping or iterable
        The fits. A mapping's keys name the rows.

    Returns
    -------
    DataFrame
        A row for each fit, the lowest AIC first. `delta_aic` and `delta_bic` are distances from the
        best, and `aic_weight` is each fit's share of the support, among these fits alone.

    Examples
    --------
    >>> import rfrate
    >>> rates = rfrate.load_tbill()
    >>> fits = {cls.__name__: cls(rates, seed=1).fit() for cls in (rfrate.Vasicek, rfrate.CIR)}
    >>> list(rfrate.compare(fits).index)
    ['CIR', 'Vasicek']
    """
    found = list(fits.values() if isinstance(fits, Mapping) else fits if np.iterable(fits) else [])
    if not found or not all(isinstance(fit, BaseFit) for fit in found):
        raise SettingError("compare takes a list or a mapping of fits, as model.fit() makes them.")
    names = list(fits) if isinstance(fits, Mapping) else _names(found)
    for name, fit in zip(names, found, strict=True):
        if not np.array_equal(found[0].model._observed, fit.model._observed, equal_nan=True):
            raise DataError(
                f"{name} and {names[0]} were fitted to different rates, so their likelihoods "
                "cannot be compared. Fit them to one series, in the same units."
            )
    rows = []
    for name, fit in zip(names, found, strict=True):
        best = fit._at_maximum
        if not best.converged:
            warn(
                f"The search for the greatest likelihood of {name} did not converge, so its AIC "
                "and BIC may be off. Try a simpler model or a longer history.",
                ConvergenceWarning,
            )
        best = best if best.log_likelihood >= fit.log_likelihood else fit
        rows.append((best.n_params, best.density, best.log_likelihood, best.aic, best.bic))
    columns = ["n_params", "density", "log_likelihood", "aic", "bic"]
    table = pd.DataFrame(rows, pd.Index(names, name="fit"), columns)
    for criterion in ("aic", "bic"):
        table[f"delta_{criterion}"] = table[criterion] - table[criterion].min()
    support = np.exp(-table["delta_aic"] / 2)
    return table.assign(aic_weight=support / support.sum()).sort_values("aic", kind="stable")


def _names(fits: list[BaseFit]) -> list[str]:
    models = [fit.model.label for fit in fits]
    return [
        model if models.count(model) == 1 else f"{model} by {fit.estimator!r}"
        for model, fit in zip(models, fits, strict=True)
    ]
