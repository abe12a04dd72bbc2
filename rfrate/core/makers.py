"""A model's class or a user's function, with any arguments that a `partial` has fixed."""

import inspect
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

from rfrate.core.seeds import random_stream


class Maker:
    """What backtests, commands and saved fits build a model with.

    Attributes
    ----------
    inner : the class or the function itself.
    fixed : the keywords that it is always given.
    """

    def __init__(self, call: Callable[..., Any]) -> None:
        self.call = self.inner = call
        self.fixed: dict[str, Any] = {}
        while isinstance(self.inner, partial):
            self.fixed, self.inner = self.inner.keywords | self.fixed, self.inner.func
        self.name: str = getattr(self.inner, "__name__", type(self.inner).__name__)

    def makes(self, base: type) -> bool:
        """Whether it is a subclass of `base`."""
        return isinstance(self.inner, type) and issubclass(self.inner, base)

    def takes(self, name: str) -> bool:
        """Whether it takes this keyword, and has not had it fixed."""
        return name not in self.fixed and (self._keywords is None or name in self._keywords)

    def taken(self, offered: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the `offered` keywords that it takes."""
        return {name: value for name, value in offered.items() if self.takes(name)}

    def build(self, data: Any, options: Mapping[str, Any], seed: Any) -> Any:
        """The model on `data`, with the fixed normal draws too if its constructor insists."""
        options = dict(options)
        if self._needs_normals and "train_random_vars" not in options:
            shape = (options.get("n_paths", 1000), len(data))
            options["train_random_vars"] = random_stream(seed, "calibrate").standard_normal(shape)
        model = self.call(data, **options)
        if model.seed is None:  # its constructor takes none
            model.seed = seed
        return model

    @cached_property
    def _keywords(self) -> set[str] | None:
        """None for any at all. A class is taken to hand `**keywords` to its base."""
        named: set[str] = set()
        classes = self.inner.__mro__ if isinstance(self.inner, type) else ()
        for function in [vars(c)["__init__"] for c in classes if "__init__" in vars(c)] or [
            self.inner
        ]:
            parameters = inspect.signature(function).parameters
            named.update(parameters)
            if all(each.kind is not each.VAR_KEYWORD for each in parameters.values()):
                return named
        return None

    @cached_property
    def _needs_normals(self) -> bool:
        declared = inspect.signature(self.call).parameters.get("train_random_vars")
        return declared is not None and declared.default is declared.empty
