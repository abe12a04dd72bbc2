"""The module paths of earlier releases, which their programs import and their pickles name."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Modules that kept their name: by the package that had them, and the one that has them now.
_REGROUPED = {
    ("", "core."): "arrays checks progress",
    ("", "saving."): "loading",
    ("dynamics.", "core."): "memory parameters seeds threads",
    ("dynamics.", "dynamics.components."): "modulated shocks ticks volatility",
    ("forecasting.", "curves."): "gaps",
    ("pricing.", "curves."): "bootstrap fitted_curves interpolation nelson_siegel quotes",
    ("pricing.", "risk."): "key_rates revaluation",
    ("pricing.", "dynamics.gaussian."): "ornstein_uhlenbeck",
    ("pricing.", "pricing.engines."): "affine monte_carlo",
    ("pricing.", "pricing.instruments."): "bonds cash_flows portfolio",
    ("results.", "bases."): "intervals",
    ("scenario_sets.", "dynamics."): "stepping",
}
# A package here brings its modules with it.
MOVED = {
    **{
        old + name: new + name for (old, new), names in _REGROUPED.items() for name in names.split()
    },
    "cli.price_files": "books.reading",
    "curve_models.dynamics": "dynamics.gaussian.factors",
    "dynamics.closed_forms": "core.overrides",
    "dynamics.parts": "dynamics.components.base",
    "estimators.numerics": "estimators.optimisation",
    "estimators.numerics.conditions": "estimators.optimisation.sandwich",
    "estimators.optimisation.moment_conditions": "estimators.optimisation.sandwich",
    "estimators.sampling.chart": "estimators.sampling.reparameterisation",
    "estimators.sampling.outline": "estimators.sampling.johnson",
    "models.any_model": "core.makers",
    "pricing.calibration": "pricing.market_calibration",
    "pricing.curve": "curves.yield_curve",
    "pricing.engines.process": "dynamics.probes",
    "pricing.instruments.units": "data.slips",
    "pricing.risk": "risk.result",
    "pricing.terms": "curves.terms",
    "pricing.yield_table": "curves.yield_table",
    "scenario_sets.equation": "dynamics.process",
    "scenario_sets.gaussian": "dynamics.gaussian.steps",
}
# By a module's present path: the names that it has lost, and where each is now.
RENAMED = {
    "dynamics.process": {"Equation": "dynamics.process:Process"},
    "estimators.optimisation.sandwich": {"error_about": "estimators.problem:error_about"},
    "estimators.sampling.johnson": {"Outline": "estimators.sampling.johnson:JohnsonProposal"},
    "estimators.sampling.reparameterisation": {
        "Chart": "estimators.sampling.reparameterisation:Reparameterisation"
    },
}


class FormerPaths(MetaPathFinder, Loader):
    """Serves an old path with the module that is now elsewhere."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        parent, _, last = name.rpartition(".")
        if package != "rfrate" or not (name in MOVED or parent in MOVED):
            return None
        return ModuleSpec(fullname, self, origin=MOVED.get(name) or f"{MOVED[parent]}.{last}")

    def exec_module(self, module: ModuleType) -> None:
        origin = str(module.__spec__ and module.__spec__.origin)
        present = import_module(f"rfrate.{origin}")
        if origin not in RENAMED:
            sys.modules[module.__name__] = present
            return
        vars(module).update(vars(present) | vars(module))
        for name, place in RENAMED[origin].items():
            home, _, now = place.partition(":")
            setattr(module, name, vars(import_module(f"rfrate.{home}"))[now])
