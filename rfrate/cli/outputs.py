"""The options that save a command's table and its figure."""

import os
import shlex
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, echo

import rfrate
from rfrate.errors import SettingError

if TYPE_CHECKING:
    import pandas as pd

_named: ContextVar[tuple[str, ...]] = ContextVar("named", default=())


@dataclass(frozen=True)
class Output:
    """Where results go."""

    out: Annotated[Path | None, Option(help="Save the table, as .csv or .json.")] = None
    plot: Annotated[Path | None, Option(help="Save the figure, as .png, .svg or .pdf.")] = None

    def __post_init__(self) -> None:
        reserve(self.out)
        reserve(self.plot, (".png", ".svg", ".pdf"))

    def save(self, table: "pd.DataFrame", draw: Callable[[], Any]) -> None:
        """Write `table`, and the figure that `draw` makes, where the options ask for them."""
        if self.plot is not None:
            save_figure(draw, self.plot)
        if self.out is not None:
            save_table(table, self.out)


@contextmanager
def guarding(values: Iterable[Any]) -> Iterator[None]:
    """Within it, `reserve` refuses a file that two of a command's `values` name."""
    flat = [item for value in values for item in (value if isinstance(value, list) else [value])]
    token = _named.set(tuple(str(item) for item in flat if isinstance(item, str | Path)))
    try:
        yield
    finally:
        _named.reset(token)


def reserve(path: Path | None, suffixes: tuple[str, ...] | None = None) -> None:
    """Refuse a name that cannot or must not be written, before any work. By default a table's."""
    from rfrate.data.writing import TABLE_SUFFIXES, check_destination

    if path is None:
        return
    if sum(_is_same_file(name, path) for name in _named.get()) > 1:
        raise SettingError(
            f"Cannot write {path}: this command also reads or writes that file, which would be "
            "lost. Choose another name."
        )
    check_destination(path, suffixes or TABLE_SUFFIXES)


def _is_same_file(name: str, path: Path) -> bool:
    try:
        if name == "-":
            return os.path.samestat(os.fstat(sys.stdin.fileno()), path.stat())
        other = Path(name).expanduser()
        return other.resolve() == path.resolve() or other.samefile(path)
    except (OSError, ValueError, RuntimeError):  # no file, or no possible name of one
        return False


def save_table(table: "pd.DataFrame", path: Path) -> None:
    """Write `table` and say so."""
    from rfrate.data.writing import write_table

    write_table(table, path)
    echo(f"Wrote {path}")


def save_figure(draw: Callable[[], Any], path: Path) -> None:
    """Write the figure that `draw` makes, and say so."""
    import matplotlib.pyplot as plt

    from rfrate.data.writing import replacing

    plt.switch_backend("Agg")  # a command needs no screen
    draw()
    with replacing(path) as scratch:
        plt.savefig(scratch, dpi=130)
    plt.close()
    echo(f"Wrote {path}")


def echo_params(model: "rfrate.RfRate", params: Any) -> None:
    """Print parameters as any command's --params takes them, whatever the units of its rates."""
    from rfrate.data.units import DECIMALS_PER_UNIT
    from rfrate.dynamics.exogenous import declared_series
    from rfrate.dynamics.scaling import with_units

    if declared_series(model):  # whose units are not known
        return
    written = with_units(model, params)
    text = ",".join(
        f"{name}={value}" for name, value in written.items() if name not in model._fixed
    )
    options = f"--params {shlex.quote(text)}"
    for name in model._fixed:
        options += f" --fixed {name}={written[name]}"
    if model.shift and model.units:
        options += f" --shift {100 * DECIMALS_PER_UNIT[model.units] * model.shift:.10g}%"
    elif model.shift:
        options += f" --shift {model.shift:.10g}"
    echo(f"For another command: {options}")
