"""Keep a subclass from inheriting a formula that was derived for another equation.

A base class marks a method with `closed_form`. Every override of that method is then tied to the
equation of the class that wrote it: for a subclass that changes the equation, the call passes on
up the hierarchy and ends at the base class's general method.
"""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

Method = TypeVar("Method", bound=Callable[..., Any])

EQUATION = ("parameters", "positive_rates", "drift", "diffusion")


def closed_form(*members: str) -> Callable[[Method], Method]:
    """Mark a method whose overrides hold only while `members` are as their class had them."""

    def mark(method: Method) -> Method:
        vars(method)["depends_on"] = members
        return method

    return mark


def overrides(instance: object, owner: type, member: str) -> bool:
    """Whether `instance` has another `member` than the class `owner` has."""
    return member in vars(instance) or getattr(type(instance), member) != getattr(owner, member)


def guard_closed_forms(owner: type) -> None:
    """Tie each closed form that the new class `owner` defines to its present equation."""
    for name, method in list(vars(owner).items()):
        members = getattr(getattr(super(owner, owner), name, None), "depends_on", ())  # type: ignore[arg-type]
        if members and inspect.isfunction(method):
            # A member that is still abstract is not something the formula can have relied on.
            settled = [member for member in members if not _is_abstract(getattr(owner, member))]
            setattr(owner, name, closed_form(*members)(_guarded(owner, name, method, settled)))


def _is_abstract(member: Any) -> bool:
    return member == () or getattr(member, "__isabstractmethod__", False)


def _guarded(owner: type, name: str, method: Any, members: list[str]) -> Callable[..., Any]:
    @functools.wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        for member in members:
            if overrides(self, owner, member):
                return getattr(super(owner, self), name)(*args, **kwargs)  # type: ignore[arg-type]
        return method(self, *args, **kwargs)

    return guarded
