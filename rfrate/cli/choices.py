"""From what is typed to the class, the value or the distribution that it names."""

import ast
import importlib
import inspect
import os
import re
import sys
from typing import Any

import rfrate
from rfrate.errors import SettingError

MODELS = {
    "merton": "Merton",
    "vasicek": "Vasicek",
    "cir": "CIR",
    "mou": "MOU",
    "cev": "CEV",
    "rendleman-bartter": "RendlemanBartter",
    "ho-lee": "HoLee",
    "hull-white": "HullWhite",
    "black-karasinski": "BlackKarasinski",
    "multi-vasicek": "MultiVasicek",
    "nelson-siegel": "DynamicNelsonSiegel",
}
ESTIMATORS = {
    "bayes": "Bayes",
    "ml": "MaximumLikelihood",
    "qml": "QuasiMaximumLikelihood",
    "least-squares": "LeastSquares",
    "moments": "MethodOfMoments",
    "mse": "MSECalibration",
    "gibbs": "Gibbs",
    "metropolis": "Metropolis",
    "particle-filter": "ParticleFilter",
    "diebold-li": "DieboldLi",
}
VOLATILITIES = {"garch": "GARCH"}
SHOCKS = {"student-t": "StudentT", "jumps": "Jumps"}
TRENDS = {"damped": "DampedTrend"}
_SYNONYMS = {
    "t": "student-t",
    "dns": "nelson-siegel",
    "mle": "ml",
    "qmle": "qml",
    "gmm": "moments",
    "ou": "vasicek",
    "ckls": "cev",
}


def find_class(kind: str, name: str, known: dict[str, str], *bases: type) -> Any:
    """The subclass of one of `bases` that `name` means: one of the `known`, or module:Class."""
    if ":" in name:
        return _import_class(name, bases)
    wanted = _letters(_SYNONYMS.get(name.lower(), name))
    for short, class_name in known.items():
        if wanted in (_letters(short), _letters(class_name)):
            return getattr(rfrate, class_name)
    for exported in rfrate.__all__:  # so that a new class needs no short name
        found = getattr(rfrate, exported) if wanted == _letters(exported) else None
        if isinstance(found, type) and issubclass(found, bases) and not inspect.isabstract(found):
            return found
    raise SettingError(
        f"Unknown {kind} {name!r}. Choose from {', '.join(known)}, or give module:Class."
    )


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name).lower()


def _import_class(name: str, bases: tuple[type, ...]) -> type:
    module_name, _, class_name = name.rpartition(":")
    folder = ""
    if module_name.endswith(".py"):
        folder, module_name = os.path.split(module_name.removesuffix(".py"))
    # A console script, unlike python itself, does not look in the working folder.
    if (folder := os.path.abspath(folder)) not in sys.path:
        sys.path.append(folder)
    try:
        found = getattr(importlib.import_module(module_name), class_name, None)
    except ImportError as error:
        raise SettingError(
            f"Cannot import {name}: {error}. Run the command in the module's folder, or give "
            "path/to/file.py:Class."
        ) from None
    if not (isinstance(found, type) and issubclass(found, bases)):
        raise SettingError(
            f"{module_name} has no subclass of {bases[0].__name__} named {class_name}."
        )
    return found


def literal(text: str) -> Any:
    """A number, a truth value or None where `text` spells one, and otherwise the text."""
    try:
        return ast.literal_eval(text.capitalize() if text in ("true", "false") else text)
    except (ValueError, SyntaxError):
        return text


def distribution(text: str) -> Any:
    """A frozen distribution from text such as gamma(2, scale=2), which is parsed and never run."""
    from scipy import stats

    try:
        call: Any = ast.parse(text, mode="eval").body
        law = getattr(stats, call.func.id)
        if isinstance(law, stats.rv_continuous):
            keywords = {each.arg: ast.literal_eval(each.value) for each in call.keywords}
            return law(*map(ast.literal_eval, call.args), **keywords)
    except (SyntaxError, AttributeError, ValueError, TypeError):
        pass
    raise SettingError(
        f"--prior takes a continuous scipy.stats distribution, such as gamma(2, scale=2), not "
        f"{text!r}."
    )
