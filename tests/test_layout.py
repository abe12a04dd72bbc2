"""Imports run downward, without a cycle, and start-up loads nothing slow."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import rfrate

PACKAGE = Path(__file__).parents[1] / "rfrate"
LAYERS = [
    {"errors", "_compat"},
    {"core"},
    {"data"},
    {"plots", "saving"},
    {"bases"},
    {"curves"},
    {"dynamics", "risk"},
    {"pricing"},
    {"results", "books"},
    {"estimators"},
    {"models"},
    {"forecasting"},
    {"curve_models"},
    {"backtesting", "scenario_sets", "thesis"},
    {"report"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}


def imports_by_module():
    graph = {}
    for path in PACKAGE.rglob("*.py"):
        if path.name != "__init__.py":
            nodes = ast.walk(ast.parse(path.read_text("utf-8")))
            names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
            graph[module] = {name[7:] for name in names if name.startswith("rfrate.")}
    return graph


def test_imports_run_downward_without_a_cycle():
    graph = imports_by_module()
    for module, imported in graph.items():
        own = module.split(".")[0]
        for other in {name.split(".")[0] for name in imported} - {own}:
            assert HEIGHT[other] < HEIGHT[own], f"{module} imports {other}"
    graphlib.TopologicalSorter(graph).prepare()


def test_every_public_name_loads_and_has_a_docstring():
    assert all(getattr(rfrate, name).__doc__ for name in rfrate.__all__)


def test_the_package_and_its_help_load_no_numerical_library():
    script = "import sys; from rfrate.cli.app import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pandas", "scipy", "matplotlib"} & set(loaded.split())
