"""The manual's settings. Build it with ``sphinx-build -W docs build/manual``."""

import inspect
import re
import runpy
import shutil
import subprocess
import sys
from functools import cached_property
from operator import attrgetter
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import rfrate
from rfrate.cli.app import app as command_line

DOCS = Path(__file__).parent
GENERATED = DOCS / "generated"
NAMES = [*rfrate.__all__, *(f"thesis.{name}" for name in rfrate.thesis.__all__)]
EXPORTED = {f"rfrate.{name}": attrgetter(name)(rfrate) for name in NAMES}
CLASSES = {name: each for name, each in EXPORTED.items() if isinstance(each, type)}
grouped = runpy.run_path(str(DOCS / "members.py"))["grouped"]


def public_parents(cls):
    """The exported bases of a class, the nearest first."""
    return [base.__name__ for base in cls.__mro__[1:] if base.__name__ in rfrate.__all__]


def groups_of(cls):
    """By heading, the members of a class, each with the kind that autodoc knows it by."""

    def kind(name):
        member = getattr(cls, name)
        if inspect.isfunction(member) or inspect.ismethod(member):
            return "method"
        return "property" if isinstance(member, property | cached_property) else "attribute"

    return {heading: [(x, kind(x)) for x in names] for heading, names in grouped(cls).items()}


project, release = "rfrate", rfrate.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "py:obj"
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
html_math_renderer = "mathml"  # which needs no script, and so no network
autodoc_typehints = "none"  # each docstring has the types, in words
autodoc_member_order = "groupwise"
autosummary_context = {
    "public_parents": {name: public_parents(cls) for name, cls in CLASSES.items()},
    "groups": {name: groups_of(cls) for name, cls in CLASSES.items()},
}
# Some file systems cannot tell these from the classes of the same name.
autosummary_filename_map = {
    f"rfrate.{name}": f"rfrate.{name}-function" for name in ("backtest", "forecast", "scenarios")
}
numpydoc_show_class_members = False
html_theme = "pydata_sphinx_theme"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_title = f"rfrate {release}"
html_show_copyright = html_show_sourcelink = False
html_sidebars = {"**": ["contents"]}
html_theme_options = {"navbar_center": [], "show_toc_level": 2}
toc_object_entries_show_parents = "hide"


def gather_pages(app):
    """Bring in the studies, which live beside their code, and each command's --help."""
    for page in DOCS.parent.glob("annexes/*/README.md"):
        folder = GENERATED / "annexes" / page.parent.name
        folder.mkdir(parents=True, exist_ok=True)
        for file in [page, *page.parent.glob("*.png")]:
            shutil.copy2(file, folder)
    (GENERATED / "commands").mkdir(exist_ok=True)
    for name in (each.callback.__name__ for each in command_line.registered_commands):
        call = [sys.executable, "-m", "rfrate", name, "--help"]
        text = subprocess.run(call, capture_output=True, encoding="utf-8", check=True).stdout
        page = GENERATED / "commands" / f"{name}.md"
        page.write_text(f"# rfrate {name}\n\n```text\n{text}```\n", "utf-8")


def relink(app, name, source):
    """Links are written for the repository, where the studies lie outside this folder."""
    if name.startswith("generated/annexes"):
        source[0] = re.sub(r"\]\(\.\./\.\./(?!docs/)", "](../../../../", source[0])
        source[0] = source[0].replace("](../../docs/", "](../../../")
    else:
        source[0] = source[0].replace("](../annexes/", "](generated/annexes/")


def set_equations(app, what, name, thing, options, lines):
    """A docstring has its equation as plain text, which suits a tooltip. Here it is typeset."""

    def typeset(match):
        latex = re.sub(r"√(\w)", r"\\sqrt{\1}", match[0]).replace("ln ", r"\,\ln\,")
        latex = re.sub(r"drift|diffusion", r"\\text{\g<0>}", latex)
        return ":math:`" + re.sub(r" (d[tW])\b", r"\\,\1", latex) + "`"

    lines[:] = [re.sub(r"\b(dr|d ln r) = [^`]*? dW\b", typeset, line) for line in lines]


def write_mathml(translator, node):
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    translator.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.connect("builder-inited", gather_pages)
    app.connect("source-read", relink)
    app.connect("autodoc-process-docstring", set_equations)
