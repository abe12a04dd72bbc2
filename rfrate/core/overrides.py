"""What a subclass has overridden, and what follows from that.

`is_user_defined` says who wrote a member, and `overrides` whether it has changed since some class.

A subclass must not inherit a formula that was derived for another equation. A base class marks such
a method with `closed_form`. Every override of that method is then tied to the equation of the class
that wrote it: for a subclass that changes the equation, the call passes on up the hierarchy and
ends at the base class's general method.
"""

import functools
import inspect
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from rfrate.core.parameters import FreeParameters

Method = TypeVar("Method", bound=Callable[..., Any])

Class = TypeVar("Class", bound=type)

EQUATION = ("parameters", "positive_rates", "drift", "diffusion")
_LAW = (*EQUATION, "exact_transition", "transition", "log_density", "linear_form", "simulate")

_built_in: set[type] = set()
_running: ContextVar[frozenset[str]] = ContextVar("running", default=frozenset())


def built_in(cls: Class) -> Class:
    """Mark a model or a fit whose own members are the library's. The mark is not inherited."""
    _built_in.add(cls)
    return cls


def is_built_in(cls: object) -> bool:
    """Whether `cls` is a class that has that mark."""
    return isinstance(cls, type) and cls in _built_in


def closed_form(*members: str) -> Callable[[Method], Method]:
    """Mark a method whose overrides hold only while `members` are as their class had them."""

    def mark(method: Method) -> Method:
        vars(method)["depends_on"] = members
        return method

    return mark


def overrides(instance: object, owner: type, member: str) -> bool:
    """Whether `instance` has another `member` than the class `owner` has."""
    if isinstance(free := vars(instance).get(member), FreeParameters):  # the equation is the same
        return free.declared != tuple(getattr(owner, member))
    return member in vars(instance) or getattr(type(instance), member) != getattr(owner, member)


def is_user_defined(thing: object, *members: str) -> bool:
    """Whether any of these members of a model or a fit, or of its class, is not built in."""
    owners = thing.__mro__ if isinstance(thing, type) else (thing, *type(thing).__mro__)
    writers = (next((each for each in owners if name in vars(each)), None) for name in members)
    return any(each is not None and not is_built_in(each) for each in writers)


def cached_names(cls: type) -> set[str]:
    """The members that an instance works out once, and that a changed copy must forget."""
    members = (each for owner in cls.__mro__ for each in vars(owner).items())
    return {name for name, member in members if isinstance(member, functools.cached_property)}


def for_own_equation(method: Method) -> Method:
    """For a subclass with another equation or transition, the general method serves instead.

    Unlike `closed_form`, the mark does not pass to overrides: a user's are called whatever changes.
    """

    @functools.wraps(method)
    def tied(self: Any, *args: Any, **kwargs: Any) -> Any:
        name = method.__name__
        owner = next(
            cls
            for cls in type(self).__mro__[::-1]
            if inspect.unwrap(vars(cls).get(name, cls)) is method
        )
        if any(overrides(self, owner, member) for member in _LAW):
            return getattr(super(owner, self), name)(*args, **kwargs)
        return method(self, *args, **kwargs)

    return cast(Method, tied)


def watched(method: Method, member: str) -> Method:
    """`method`, such that `is_running(member)` holds during a call of it."""

    @functools.wraps(method)
    def running(*args: Any, **kwargs: Any) -> Any:
        return _run_as(member, functools.partial(method, *args, **kwargs))

    return cast(Method, running)


def _run_as(member: str, call: Callable[[], Any]) -> Any:
    """Apart from `watched`, so that a class sent to a worker does not take the variable along."""
    token = _running.set(_running.get() | {member})
    try:
        return call()
    finally:
        _running.reset(token)


def is_running(*members: str) -> bool:
    """Whether this call comes from within one of these members, which may itself fit a model."""
    return not _running.get().isdisjoint(members)


def guard_closed_forms(owner: Any) -> None:
    """Tie each closed form that the new class `owner` defines to its present equation."""
    for name, method in list(vars(owner).items()):
        members = getattr(getattr(super(owner, owner), name, None), "depends_on", ())
        if members and inspect.isfunction(method):
            setattr(owner, name, closed_form(*members)(_guarded(owner, name, method, members)))


def _guarded(owner: Any, name: str, method: Any, members: tuple[str, ...]) -> Callable[..., Any]:
    left_open = [member for member in members if _leaves_open(owner, member)]

    @functools.wraps(method)
    def guarded(self: Any, *args: Any, **kwargs: Any) -> Any:
        completed = _first_complete(type(self), owner) if left_open else owner
        for member in members:
            if overrides(self, completed if member in left_open else owner, member):
                return getattr(super(owner, self), name)(*args, **kwargs)
        return method(self, *args, **kwargs)

    return guarded


def _leaves_open(owner: Any, member: str) -> bool:
    if member in ("parameters", "positive_rates"):
        return not owner.parameters
    return getattr(getattr(owner, member), "__isabstractmethod__", False)


def _first_complete(cls: type, owner: type) -> type:
    """The class that fills in what the abstract `owner` left open, on the way down to `cls`."""
    heirs = (each for each in reversed(cls.__mro__) if owner in each.__mro__)
    return next(each for each in heirs if not inspect.isabstract(each))
