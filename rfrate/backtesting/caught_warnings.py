"""Collect the warnings of one thread while other threads collect theirs.

`warnings.catch_warnings` swaps state that belongs to the whole process, so two threads that use it
take each other's warnings and can leave the wrong filters behind. Here the first thread to arrive
makes the swap, the last to leave undoes it, and each warning goes to the thread that raised it.
"""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from rfrate.errors import HoleWarning

Caught = tuple[type[Warning], str]

_COLLECTED = (UserWarning, RuntimeWarning)

_messages: ContextVar[list[Caught] | None] = ContextVar("messages", default=None)
_lock = threading.Lock()
_swap = ExitStack()
_users = 0


@contextmanager
def caught_warnings() -> Iterator[list[Caught]]:
    """A list that receives the category and text of this thread's warnings, which are not shown."""
    global _users
    messages: list[Caught] = []
    token = _messages.set(messages)
    with _lock:
        _users += 1
        if _users == 1:
            _divert()
    try:
        yield messages
    finally:
        _messages.reset(token)
        with _lock:
            _users -= 1
            if not _users:
                _swap.close()


def _divert() -> None:
    _swap.enter_context(warnings.catch_warnings())
    show = warnings.showwarning

    def collect(message: Any, category: type[Warning], *place: Any, **named: Any) -> None:
        messages = _messages.get()
        if messages is not None and issubclass(category, _COLLECTED):
            messages.append((category, str(message)))
        else:
            show(message, category, *place, **named)

    warnings.showwarning = collect
    for category in _COLLECTED:
        warnings.simplefilter("always", category)
    # The backtest has said this once, for the whole series.
    warnings.simplefilter("ignore", HoleWarning)
