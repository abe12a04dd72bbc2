"""A model in a saved file, with whatever a user's subclass adds to it."""

import inspect
import warnings
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

import rfrate
from rfrate.core.makers import Maker
from rfrate.core.overrides import is_user_defined
from rfrate.core.wording import argument
from rfrate.errors import RfRateWarning, SettingError, warn
from rfrate.saving.document import class_of, is_exported
from rfrate.saving.values import decode, encode, is_plain


class WrongModel(Exception):
    """`model=` is missing, or is not the model that was saved."""


def model_state(model: "rfrate.BaseModel") -> dict[str, Any]:
    """What a file says of `model`."""
    cls = type(model)
    saved = {"class": cls.__name__, "is_built_in": is_exported(cls), **model._state()}
    if saved["is_built_in"]:
        return saved
    added, kept = _added_arguments(cls), _plain_attributes(model)
    named = {name: getattr(model, name, cls) for name in added}
    saved["arguments"] = {k: v for k, v in named.items() if is_plain(v)} | saved["arguments"]
    if lost := [name for name in added if name not in saved["arguments"]]:
        warn(
            f"The argument {lost[0]} of {cls.__name__} is not saved, since the model keeps no "
            f"plain value by that name. Give it again: load(path, model=partial({cls.__name__}, "
            f"{lost[0]}=...)).",
            RfRateWarning,
        )
    # A constructor may change an argument, or take it out of **keywords. So make the model again,
    # and save the values that come out otherwise.
    is_same = False
    with suppress(Exception), warnings.catch_warnings(action="ignore"):
        again = model_from(decode(encode(saved)), partial(cls, **model._parts))
        fresh = _plain_attributes(again)
        changed = {k: v for k, v in kept.items() if k not in fresh or encode(v) != encode(fresh[k])}
        saved |= {"attributes": changed} if changed else {}
        vars(again).update(changed)
        is_same = np.array_equal(again._fingerprint(), model._fingerprint(), equal_nan=True)
    if not (is_same or lost):
        raise SettingError(
            f"This {cls.__name__} cannot be saved: made again from what it keeps, it is another "
            "model. Keep each argument of its constructor as it came, under the same name; or use "
            "pickle."
        )
    return saved


def model_from(saved: dict[str, Any], given: Any) -> "rfrate.BaseModel":
    """The model that `saved` describes. `given` is the `model=` of `load`."""
    name = saved["class"]
    call = class_of(saved, rfrate.BaseModel, "CurveModel and no RfRate") if given is None else given
    if call is None:
        raise WrongModel(
            f"{name} is your own class, and a saved fit holds no code. Give it, as in "
            f"{argument('load(path, model={})', name)}."
        )
    if not (maker := Maker(call)).makes(rfrate.BaseModel):
        raise WrongModel(f"model must be a model's class, not {given!r}.")
    cls: Any = maker.inner
    if maker.name != name and is_exported(cls):
        raise WrongModel(f"it is a fit of {name}, not of {maker.name}. Give that, or no model.")
    model, attributes = cls._from_state(maker, saved), saved.get("attributes", {})
    if maker.fixed.keys().isdisjoint([*attributes, *saved["arguments"]]):  # else the user's stand
        vars(model).update(attributes)
    return model


def _added_arguments(cls: type) -> list[str]:
    """Those that a subclass's constructor names, and no built-in one does."""
    ours: list[str] = []
    theirs: list[str] = []
    for each in cls.__mro__[:-1]:
        if "__init__" in vars(each):
            spec = inspect.getfullargspec(vars(each)["__init__"])
            is_ours = not is_user_defined(each, "__init__") or is_exported(each)
            (ours if is_ours else theirs).extend(spec.args[2:] + spec.kwonlyargs)
    return [name for name in dict.fromkeys(theirs) if name not in ours]


def _plain_attributes(model: "rfrate.BaseModel") -> dict[str, Any]:
    return {
        name: value
        for name, value in vars(model).items()
        if not isinstance(inspect.getattr_static(type(model), name, None), cached_property)
        and is_plain(value)
    }
