"""The manual's settings. Build it with ``sphinx-build -W docs build/manual``."""

import re
import shutil
import subprocess
import sys
from operator import attrgetter
from pathlib import Path

import rfrate
from rfrate.cli.app import app as command_line

DOCS = Path(__file__).parent
GENERATED = DOCS / "generated"


def public_parents():
    """By class, its exported bases, the nearest first."""
    names = [*rfrate.__all__, *(f"thesis.{name}" for name in rfrate.thesis.__all__)]
    exported = {f"rfrate.{name}": attrgetter(name)(rfrate) for name in names}
    return {
        name: [base.__name__ for base in each.__mro__[1:] if base.__name__ in rfrate.__all__]
        for name, each in exported.items()
        if isinstance(each, type)
    }


project, release = "rfrate", rfrate.__version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
templates_path = ["templates"]
exclude_patterns = ["templates"]
default_role = "py:obj"
myst_heading_anchors = 3
autodoc_typehints = "none"  # each docstring has the types, in words
autodoc_member_order = "groupwise"
autosummary_context = {"public_parents": public_parents()}
# Some file systems cannot tell these from the classes of the same name.
autosummary_filename_map = {
    f"rfrate.{name}": f"rfrate.{name}-function" for name in ("backtest", "forecast", "scenarios")
}
numpydoc_show_class_members = False
html_theme = "pydata_sphinx_theme"
html_title = f"rfrate {release}"
html_show_copyright = html_show_sourcelink = False
html_sidebars = {"index": [], "tutorial": []}
html_theme_options = {"navbar_align": "left"}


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


def setup(app):
    app.connect("builder-inited", gather_pages)
    app.connect("source-read", relink)
