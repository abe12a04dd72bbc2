"""Imports run downward, without a cycle, and start-up loads nothing slow."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest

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


@pytest.fixture(scope="module")
def sources():
    """Every node of each file's syntax tree."""
    trees = {path: ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py")}
    return {path: list(ast.walk(tree)) for path, tree in trees.items()}


def imports_by_module(sources):
    graph = {}
    for path, nodes in sources.items():
        if path.name != "__init__.py":
            names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            module = ".".join(path.relative_to(PACKAGE).with_suffix("").parts)
            graph[module] = {name[7:] for name in names if name.startswith("rfrate.")}
    return graph


def test_imports_run_downward_without_a_cycle(sources):
    graph = imports_by_module(sources)
    for module, imported in graph.items():
        own = module.split(".")[0]
        for other in {name.split(".")[0] for name in imported} - {own}:
            assert HEIGHT[other] < HEIGHT[own], f"{module} imports {other}"
    graphlib.TopologicalSorter(graph).prepare()


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def test_no_call_runs_upward_through_the_package_itself(sources):
    """`saving` is the exception, since a saved fit names the classes that it is made of."""
    for path, nodes in sources.items():
        for node in nodes:
            is_public = isinstance(node, ast.Attribute) and node.attr in rfrate.__all__
            if is_public and ast.unparse(node.value) == "rfrate" and part_of(path) != "saving":
                home = inspect.getmodule(getattr(rfrate, node.attr)).__name__.split(".")[1]
                assert HEIGHT[home] <= HEIGHT[part_of(path)], f"{path} calls {node.attr}"


def test_only_the_commands_name_options_and_their_functions_are_short(sources):
    for path, nodes in sources.items():
        is_command = part_of(path) == "cli"
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if is_command and isinstance(node, ast.FunctionDef):
                assert node.end_lineno - node.body[0].lineno < 50, f"{path}: {node.name}"
            if not is_command and isinstance(node, ast.Constant) and node not in docstrings:
                assert not re.search(r"(^|[ (])--[a-z]", str(node.value)), f"{path}: {node.value}"


def test_every_public_name_loads_and_has_a_docstring():
    assert all(getattr(rfrate, name).__doc__ for name in rfrate.__all__)


def test_the_package_and_its_help_load_no_numerical_library():
    script = "import sys; from rfrate.cli.app import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "pandas", "scipy", "matplotlib"} & set(loaded.split())


def test_an_underscore_member_of_a_base_is_used_elsewhere_only_if_the_base_shares_it(sources):
    bases = (*rfrate.RfRate.__mro__, *rfrate.Fit.__mro__, rfrate.Estimator, rfrate.Instrument)
    bases = [each for each in bases if each.__module__.startswith("rfrate")]
    notes = (re.search(r"# Shared in the.*?\n\n", inspect.getsource(each), re.S) for each in bases)
    shared = {name for note in notes if note for name in re.findall(r"\b_\w+", note[0])}
    members = {name for each in bases for name in vars(each) if re.match("_[a-z]", name)}
    for path, nodes in sources.items():
        own = set(re.findall(r"^    (?:def )?(_\w+)", path.read_text("utf-8"), re.M))
        for node in nodes:
            if isinstance(node, ast.Attribute) and node.attr in members - shared - own:
                assert ast.unparse(node.value) in ("self", "cls", "super()"), (path, node.attr)
