"""Several fits of one series, ranked and tested against one another."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import TypeAlias

import numpy as np
import pandas as pd

from rfrate.bases.fit import BaseFit
from rfrate.core.checks import check_choice
from rfrate.errors import (
    ConvergenceWarning,
    DataError,
    FitWarning,
    RfRateError,
    SettingError,
    warn,
)
from rfrate.results.fit import Fit
from rfrate.results.restrictions import UNIDENTIFIED, Nesting, nesting, warn_of_irregular

Fits: TypeAlias = Mapping[str, BaseFit] | Iterable[BaseFit]

_ACCURATE = {"exact", "lamperti", "custom"}
_CRUDE = ("euler", "shoji-ozaki")  # the best densities of equations that are not smooth
_SEARCH_ERROR = 0.05  # in a log-likelihood


def compare(fits: Fits, against: str | None = None) -> pd.DataFrame:
    """Rank fits of the same data by Akaike's information criterion, and test nested ones.

    The criteria are defined at a likelihood's maximum, so each row has that of its fit's model and
    density, whatever the estimator. A warning says where the densities could decide the order.

    Parameters
    ----------
    fits : mapping or iterable
        The fits. A mapping's keys name the rows.
    against : str, optional
        The name of a fit of which all the others are special cases, such as a model without their
        `fixed` parameters. Each is then tested against it by the likelihood ratio.

    Returns
    -------
    DataFrame
        A row for each fit, the lowest AIC first. `delta_aic` and `delta_bic` are distances from the
        best, and `aic_weight` is each fit's share of the support, among these fits alone. With
        `against`, `lr` is twice the log-likelihood lost, `df` the number of restrictions, and a
        small `p_value` speaks against the row's model.

    Examples
    --------
    >>> import rfrate
    >>> rates = rfrate.load_tbill()
    >>> fits = {cls.__name__: cls(rates, seed=1).fit() for cls in (rfrate.CEV, rfrate.CIR)}
    >>> rfrate.compare(fits, against="CEV")["df"].to_dict()
    {'CIR': 1, 'CEV': 0}
    """
    named = by_name(fits, "compare")
    (first, reference), *others = named.items()
    for name, fit in others:
        if not np.array_equal(reference.model._observed, fit.model._observed, equal_nan=True):
            raise DataError(
                f"{name} and {first} were fitted to different rates, so their likelihoods "
                "cannot be compared. Fit them to one series, in the same units."
            )
    if against is not None:
        against = check_choice("fit", against, named)
    best = {name: _at_maximum(name, fit) for name, fit in named.items()}
    columns = ["n_params", "density", "log_likelihood", "aic", "bic"]
    rows = [(x.n_params, x.density, x.log_likelihood, x.aic, x.bic) for x in best.values()]
    table = pd.DataFrame(rows, pd.Index(list(best), name="fit"), columns)
    for criterion in ("aic", "bic"):
        table[f"delta_{criterion}"] = table[criterion] - table[criterion].min()
    support = np.exp(-table["delta_aic"] / 2)
    table["aic_weight"] = support / support.sum()
    if against is not None:
        table = table.join(_likelihood_ratios(best, against))
    _warn_of_densities({name: fit for name, fit in best.items() if isinstance(fit, Fit)})
    return table.sort_values("aic", kind="stable")


def by_name(fits: Fits, user: str) -> dict[str, BaseFit]:
    """The fits, under their keys or else their models' labels. `user` is named in an error."""
    found = list(fits.values() if isinstance(fits, Mapping) else fits if np.iterable(fits) else [])
    if not found or not all(isinstance(fit, BaseFit) for fit in found):
        raise SettingError(f"{user} takes a list or a mapping of fits, as model.fit() makes them.")
    if isinstance(fits, Mapping):
        return dict(fits)
    labels, seen, named = Counter(fit.model.label for fit in found), Counter[str](), {}
    for fit in found:
        name = fit.model.label
        if labels[name] > 1:
            name += f" by {fit.estimator!r}"
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = fit
    return named


def _at_maximum(name: str, fit: BaseFit) -> BaseFit:
    best = fit._at_maximum
    if fit._is_applied:
        warn(
            f"{name} has estimates from other rates, and is ranked as if fitted to these. To judge "
            "those estimates out of sample, read its log_likelihood.",
            FitWarning,
        )
    if not best.converged:
        warn(
            f"The search for the greatest likelihood of {name} did not converge, so its AIC "
            "and BIC may be off. Try a simpler model or a longer history.",
            ConvergenceWarning,
        )
    return best if best.log_likelihood >= fit.log_likelihood else fit


def _likelihood_ratios(fits: dict[str, BaseFit], against: str) -> pd.DataFrame:
    from scipy.special import chdtrc

    full, rows, irregular = fits[against], {}, dict[str, list[str]]()
    for name, fit in fits.items():
        lr, df = 2 * (full.log_likelihood - fit.log_likelihood), full.n_params - fit.n_params
        if name != against:
            found = _nesting(fit, full)
            if found.fault:
                raise SettingError(
                    f"{name} cannot be tested against {against}, since it is not nested in it: "
                    f"{found.fault}. Rank them by AIC, without against=."
                )
            for reason in found.irregularities:
                irregular.setdefault(reason, []).append(str(name))
        rows[name] = max(lr, 0.0), df, chdtrc(df, max(lr, 0.0)) if df else np.nan
    for reason, names in irregular.items():
        warn_of_irregular(f"{', '.join(names)} against {against}", [reason])
    return pd.DataFrame(list(rows.values()), list(rows), ["lr", "df", "p_value"])


def _nesting(fit: BaseFit, full: BaseFit) -> Nesting:
    if fit.n_params >= full.n_params:
        return Nesting(f"it estimates {fit.n_params} parameters, and that one {full.n_params}")
    if not (isinstance(fit, Fit) and isinstance(full, Fit)):
        found = Nesting(None, (UNIDENTIFIED,))  # as a factor's speed is, without its volatility
        if type(fit.model) is not type(full.model):
            return Nesting("they are different kinds of model")
    elif fit.density != full.density and not (_is_accurate(fit) and _is_accurate(full)):
        return Nesting(f"its density is {fit.density!r}, and that one's {full.density!r}")
    else:
        found = nesting(fit, full)
    if not found.fault and fit.log_likelihood > full.log_likelihood + _SEARCH_ERROR:
        return Nesting("it has the higher likelihood, unless the search in that one ended too soon")
    return found


def _is_accurate(fit: Fit) -> bool:
    return fit.density in _ACCURATE or fit.density == fit.model.best_density()


def _warn_of_densities(fits: dict[str, Fit]) -> None:
    """Fit each model again under like densities, and see whether a gap in AIC survives that.

    Those are the most accurate ones, unless some equation has only a crude one.
    """
    plain = {name: x for name, x in fits.items() if not x.model.parts and x.density != "custom"}
    offered = {fit.model.best_density() for fit in plain.values()}
    common = next((each for each in _CRUDE if each in offered), None)
    shifts = dict.fromkeys(fits, 0.0)
    for name, fit in plain.items():
        if fit.density != (density := common or fit.model.best_density()) and len(fits) > 1:
            try:
                shifts[name] = fit.model._maximum_under(density).aic - fit.aic
            except RfRateError:  # such as parameters that only its own density uses
                continue
    doubtful = []
    for one, other in combinations(sorted(fits, key=lambda name: fits[name].aic), 2):
        gap, shift = fits[other].aic - fits[one].aic, shifts[other] - shifts[one]
        if shift < -2 * _SEARCH_ERROR and gap + shift < -shift:
            doubtful.append((gap + shift, gap, one, other))
    if doubtful:
        then, now, one, other = min(doubtful, key=lambda pair: pair[0] - pair[1])
        remedy = "Leave density= out" if common is None else f"Fit all with density={common!r}"
        warn(
            f"The densities could decide the order: {one} ({fits[one].density}) leads {other} "
            f"({fits[other].density}) by {now:.2f} in AIC, and by {then:.2f} under "
            f"{'accurate densities' if common is None else 'one density'}. {remedy}.",
            FitWarning,
        )
