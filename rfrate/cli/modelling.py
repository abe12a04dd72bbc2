"""The options that choose models and estimators, by name or as module:Class."""

import ast
import importlib
import inspect
import os
import re
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import rfrate
from rfrate.cli.inputs import assignments, number
from rfrate.errors import SettingError

if TYPE_CHECKING:
    from rfrate.estimators.base import Estimator
    from rfrate.models.base import RfRate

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
}
_SYNONYMS = {"mle": "ml", "qmle": "qml", "gmm": "moments", "ou": "vasicek", "ckls": "cev"}


@dataclass(frozen=True)
class Modelling:
    """Which models to build, and how to fit them."""

    model: Annotated[
        list[str] | None, Option(help=f"{', '.join(MODELS)}; or your own, as module:Class.")
    ] = None
    estimator: Annotated[
        str | None, Option(help=f"{', '.join(ESTIMATORS)}; or module:Class. By default bayes.")
    ] = None
    setting: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="An estimator's setting, such as draws=2000."),
    ] = None
    prior: Annotated[
        list[str] | None,
        Option(metavar="NAME=LAW", help="A scipy.stats prior, such as 'kappa=gamma(2, scale=2)'."),
    ] = None
    shift: Annotated[float, Option(help="Model the rate plus this, to allow rates at zero.")] = 0.0
    dt: Annotated[str | None, Option(help="Years in a step, such as 1/252, if undated.")] = None
    paths: Annotated[int, Option(help="The number of simulated paths.")] = 1000
    seed: Annotated[int | None, Option(help="Makes the result repeatable.")] = None

    @property
    def is_chosen(self) -> bool:
        """Whether any option asks for a particular model or estimator."""
        return bool(self.model or self.estimator or self.setting or self.prior or self.shift)

    @property
    def step(self) -> float | None:
        """--dt as a number."""
        return None if self.dt is None else number("--dt", self.dt)

    def classes(self, *defaults: str) -> "list[type[RfRate]]":
        """The class of each --model."""
        return [_find("model", name, MODELS, rfrate.RfRate) for name in self.model or defaults]

    def one_class(self) -> "type[RfRate]":
        """The class of the only --model: Vasicek, unless another is named."""
        first, *others = self.classes("vasicek")
        if others:
            raise SettingError("This command takes one --model. fit and backtest take several.")
        return first

    def build(self, cls: "type[RfRate]", rates: Any, **options: Any) -> "RfRate":
        """A model of the class `cls` on `rates`."""
        return cls(rates, self.paths, dt=self.step, shift=self.shift, seed=self.seed, **options)

    def chosen_estimator(self) -> "Estimator":
        """--estimator, with its --set and --prior options."""
        cls = _find("estimator", self.estimator or "bayes", ESTIMATORS, rfrate.Estimator)
        pairs = assignments("--set", self.setting).items()
        settings = {name.replace("-", "_"): _literal(text) for name, text in pairs}
        if self.prior:
            laws = assignments("--prior", self.prior)
            settings["prior"] = {name: _distribution(text) for name, text in laws.items()}
        known = inspect.signature(cls).parameters
        if unknown := [name for name in settings if name not in known]:
            offered = f"Its settings are {', '.join(known)}" if known else "It has none"
            raise SettingError(f"{cls.__name__} has no setting {unknown[0]!r}. {offered}.")
        return cls(**settings)


def _find(kind: str, name: str, known: dict[str, str], base: type) -> Any:
    if ":" in name:
        return _import_class(name, base)
    wanted = _letters(_SYNONYMS.get(name.lower(), name))
    for short, class_name in known.items():
        if wanted in (_letters(short), _letters(class_name)):
            return getattr(rfrate, class_name)
    raise SettingError(
        f"Unknown {kind} {name!r}. Choose from {', '.join(known)}, or give module:Class."
    )


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name).lower()


def _import_class(name: str, base: type) -> type:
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
    if not (isinstance(found, type) and issubclass(found, base)):
        raise SettingError(f"{module_name} has no subclass of {base.__name__} named {class_name}.")
    return found


def _literal(text: str) -> Any:
    try:
        return ast.literal_eval(text.capitalize() if text in ("true", "false") else text)
    except (ValueError, SyntaxError):
        return text


def _distribution(text: str) -> Any:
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
        f"--prior takes a continuous scipy.stats law, such as gamma(2, scale=2), not {text!r}."
    )
