"""How a message names an argument: as Python has it, or as a command's option."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

Wording = Callable[[str, Any], str]


def in_python(name: str, value: Any = None) -> str:
    """`units=`, or with a value `units='percent'`. A longer call has `{}` for any value."""
    if not name.isidentifier():
        return name.format(value)
    return f"{name}=" if value is None else f"{name}={value!r}"


_wording: ContextVar[Wording] = ContextVar("wording", default=in_python)


def argument(name: str, value: Any = None) -> str:
    """The argument `name`, with any `value`, as the reader of a message would type it."""
    return _wording.get()(name, value)


def current_wording() -> Wording:
    """The wording in force, for work that goes to another process."""
    return _wording.get()


@contextmanager
def worded(wording: Wording) -> Iterator[None]:
    """Within it, messages name arguments by `wording`."""
    token = _wording.set(wording)
    try:
        yield
    finally:
        _wording.reset(token)
