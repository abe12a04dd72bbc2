"""A progress bar for long work, shown on a terminal or in a notebook and nowhere else."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_QUIET_SECONDS = 1.0
_showing = False


def track(items: Iterable[T], total: int, description: str) -> Iterator[T]:
    """Yield `items`, with a bar once they have taken a second. Inner loops stay silent."""
    global _showing
    if _showing or not (sys.stderr.isatty() or "ipykernel" in sys.modules):
        yield from items
        return
    _showing = True
    try:
        remaining = iter(items)
        show_at = time.monotonic() + _QUIET_SECONDS
        for done, item in enumerate(remaining, start=1):
            yield item
            if time.monotonic() > show_at:
                with_bar = _with_bar if sys.stderr.isatty() else _with_notebook_bar
                yield from with_bar(remaining, done, total, description)
    finally:
        _showing = False


def _with_bar(items: Iterator[T], done: int, total: int, description: str) -> Iterator[T]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)


def _with_notebook_bar(items: Iterator[T], done: int, total: int, description: str) -> Iterator[T]:
    """Plain HTML, since Rich's bar in a notebook needs ipywidgets."""
    from IPython.display import display

    def bar(count: int) -> dict[str, str]:
        return {"text/html": f'{description} <progress value="{count}" max="{total}"></progress>'}

    shown, every = display(bar(done), raw=True, display_id=True), max(1, total // 100)
    try:
        for count, item in enumerate(items, done + 1):
            yield item
            if shown and count % every == 0:
                shown.update(bar(count), raw=True)
    finally:
        if shown:
            shown.update({"text/html": ""}, raw=True)
