import sys
from types import SimpleNamespace

from rfrate.core import progress


def test_a_notebook_gets_a_bar_that_needs_no_widgets(monkeypatch, recwarn):
    shown = []

    def display(content, **_):
        shown.append(content["text/html"])
        return SimpleNamespace(update=display)

    monkeypatch.setitem(sys.modules, "ipykernel", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr(progress, "_QUIET_SECONDS", -1)
    assert list(progress.track("abc", 3, "Work")) == ["a", "b", "c"]
    bars = [f'Work <progress value="{count}" max="3"></progress>' for count in (1, 2, 3)]
    assert shown == [*bars, ""]
    assert not recwarn
