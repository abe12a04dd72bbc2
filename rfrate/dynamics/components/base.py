"""What a model's optional parts, its volatility, shocks and trend, have in common."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from rfrate.core.overrides import guard_closed_forms
from rfrate.core.parameters import Parameter, Params, declared_names
from rfrate.errors import ParameterError, SettingError


class Part:
    """An addition to a model, with parameters that follow the model's own. It holds no data.

    Attributes
    ----------
    parameters : as for a model. Their values reach the methods by name, in `p`.
    typical : a likely value for some of them. Searches start there, and the default priors are
        centred there. For the others it is the middle of the range, or 1 from its only end.
    prior_std : for some of them, the default prior's standard deviation, if it is not 1.5. That
        prior is normal in the logit of a parameter's place in its range, or in a logarithm.
    """

    parameters: ClassVar[tuple[Parameter, ...]] = ()
    typical: ClassVar[Mapping[str, float]] = {}
    prior_std: ClassVar[Mapping[str, float]] = {}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        guard_closed_forms(cls)

    def own(self, p: Params) -> Params:
        """Select this component's parameters from all those of a model.

        Parameters
        ----------
        p : Params
            The model's parameters.

        Returns
        -------
        Params
            The component's.
        """
        return p.only(each.name for each in self.parameters)

    def typical_values(self) -> list[float]:
        """The values at which searches start and priors are centred.

        Returns
        -------
        list
            One for each of the component's parameters, in order.
        """
        return [self.typical.get(each.name, each.middle) for each in self.parameters]


def check_part(argument: str, part: Any, kind: type[Part], examples: str) -> Part:
    """Return `part` if it is a `kind`, with parameters that are properly declared."""
    if not isinstance(part, kind):
        raise SettingError(
            f"{argument} must be {examples}, or another instance of a "
            f"subclass of {kind.__name__}, not {part!r}."
        )
    name, names = type(part).__name__, declared_names(part, may_be_empty=True)
    if unknown := [each for each in (*part.typical, *part.prior_std) if each not in names]:
        raise ParameterError(
            f"{name} has settings for {unknown[0]!r}, which is not among its parameters."
        )
    for each, value in zip(part.parameters, part.typical_values(), strict=True):
        if not each.lower < value < each.upper:
            raise ParameterError(
                f"{name}.typical has {each.name} = {value:g}. Give a value strictly between "
                f"{each.lower:g} and {each.upper:g}."
            )
    return part


def joined_parameters(own: Sequence[Parameter], parts: Sequence[Part]) -> tuple[Parameter, ...]:
    """A model's `own` parameters and then those of its components, if no two share a name."""
    joined = tuple(own)
    for part in parts:
        if shared := {each.name for each in joined} & {each.name for each in part.parameters}:
            raise ParameterError(
                f"{type(part).__name__} has a parameter {min(shared)!r}, and the model has one "
                "already. Rename one of the two."
            )
        joined += tuple(part.parameters)
    return joined
