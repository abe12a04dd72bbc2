"""Every code block of the README and the manual runs, every example too, and every link leads."""

import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from rfrate.cli.app import run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::rfrate.RfRateWarning")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def copy_examples(folder):
    models = [ROOT / "examples" / name for name in ("three_halves.py", "toward_target.py")]
    for file in [*models, *ROOT.glob("examples/*.csv")]:
        shutil.copy(file, folder)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    # The README's set-up lines end in a command, and CI itself runs their installation.
    found = (re.search(r"(?:^|\.venv/bin/)rfrate (.*)", line) for line in lines)
    return [match[1] for match in found if match]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run(page, workspace):
    copy_examples(workspace)
    namespace = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    assert len(namespace) > 2


@pytest.mark.parametrize("command", sorted({line for page in PAGES for line in commands(page)}))
def test_commands_run(command, workspace, capsys):
    copy_examples(workspace)
    status = run(shlex.split(command, comments=True))
    printed = capsys.readouterr()
    assert status == 0, printed.err
    assert printed.out


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda p: p.name)
def test_examples_run(script, workspace, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [str(script)])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    assert printed
    assert "nan" not in printed.lower().split()


def test_links_lead_to_files_and_headings():
    for page in [*PAGES, *ROOT.glob("annexes/*/README.md")]:
        prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text("utf-8"))
        for link in re.findall(r"\]\((?!http)([^)]+)\)", prose):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            assert target.exists(), f"{page}: {link}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
                slugs = [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
                assert anchor in slugs, f"{page}: {link}"
