"""The options that stand for the library's arguments in a command's messages."""

import shlex
from collections.abc import Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from rfrate.core.wording import worded

# Any other argument's option has the argument's own name.
_OPTIONS = {
    "columns": "--map",
    "types": "--type",
    "first_value": "--r0",
    "n_paths": "--paths",
    "n_jobs": "--jobs",
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--monthfirst",
    "volatility='black'": "--black",
    "volatility='normal'": "no --black",
    "shocks=StudentT()": "--shocks student-t",
    "shocks=Jumps()": "--shocks jumps",
    "Bayes()": "--estimator bayes",
    "MaximumLikelihood()": "--estimator ml",
    "read_curve()": "--curve",
    "fit.save()": "--save",
    "write_scenarios()": "--out",
    "basel_shocks()": "--stress basel=PARALLEL,SHORT,LONG",
    "load(path, model={})": "--model module:{}",
    "stress()": "--stress",
    "extrapolate()": "--ufr",
    "portfolio.risk(rfrate.forecast(yields, horizon), horizon)": "leave out --model",
}


def as_options(**renamed: str) -> AbstractContextManager[None]:
    """Within it, messages name options. `renamed` has those that a second file has of its own."""
    return worded(partial(_option, _OPTIONS | renamed))


def _option(options: Mapping[str, str], name: str, value: Any) -> str:
    if whole := options.get(f"{name}={value!r}"):
        return whole
    option = options.get(name, f"--{name.replace('_', '-')}")
    if not name.isidentifier():
        return option.format(value)
    if isinstance(value, Mapping):
        pairs = (shlex.quote(f"{key}={each or ''}") for key, each in value.items())
        return " ".join(f"{option} {pair}" for pair in pairs)
    return option if value is None or value is True else f"{option} {value}"
