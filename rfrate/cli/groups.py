"""Groups of options that several commands share, each declared once as a dataclass."""

import copy
import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import fields, is_dataclass
from typing import Annotated, Any, get_args

from rfrate.cli.outputs import guarding


def with_groups(command: Callable[..., None], hidden: Collection[str] = ()) -> Callable[..., None]:
    """`command` for Typer, with each dataclass argument spread into an option for each field.

    The `hidden` options stay out of --help. The command still takes them, to say why it cannot.
    """
    groups: dict[str, Any] = {}
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            parameters += inspect.signature(parameter.annotation).parameters.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def spread(**values: Any) -> None:
        with guarding(values.values()):
            gathered = {
                name: group(**{field.name: values.pop(field.name) for field in fields(group)})
                for name, group in groups.items()
            }
            command(**gathered, **values)

    parameters = [_hidden(each) if each.name in hidden else each for each in parameters]
    by_keyword = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    vars(spread)["__signature__"] = inspect.Signature(by_keyword)
    spread.__annotations__ = {each.name: each.annotation for each in parameters}
    return spread


def _hidden(parameter: inspect.Parameter) -> inspect.Parameter:
    kind, option = get_args(parameter.annotation)
    option = copy.copy(option)
    option.hidden = True
    return parameter.replace(annotation=Annotated[kind, option])
