"""Values as strict JSON, and back to the last bit.

A value that JSON has no form for is an object whose `type` is one of those in `_DECODERS`. Nothing
in a file names code to import or to call.
"""

import datetime
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

_BIT_GENERATORS = ("MT19937", "PCG64", "PCG64DXSM", "Philox", "SFC64")


def encode(value: Any) -> Any:
    """`value` in the types of JSON. Raises TypeError if it has no such form."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list | tuple):
        items = [encode(item) for item in value]
        return {"type": "tuple", "items": items} if isinstance(value, tuple) else items
    if isinstance(value, Mapping):
        if "type" in value or not all(isinstance(key, str) for key in value):
            return {"type": "mapping", "pairs": [encode(list(pair)) for pair in value.items()]}
        return {key: encode(item) for key, item in value.items()}
    return _encode_object(value)


def is_plain(value: Any) -> bool:
    """Whether `encode` takes `value`."""
    try:
        encode(value)
    except TypeError:
        return False
    return True


def decode(value: Any) -> Any:
    """The inverse of `encode`."""
    if isinstance(value, list):
        return [decode(item) if isinstance(item, list | dict) else item for item in value]
    if not isinstance(value, dict):
        return value
    fields = {key: decode(item) for key, item in value.items()}
    return _DECODERS[fields.pop("type")](**fields) if "type" in fields else fields


def _encode_object(value: Any) -> dict[str, Any]:
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        # Sums run in the order of memory, so the order is part of the last bit.
        order = "F" if value.ndim > 1 and value.flags.f_contiguous else "C"
        numbers = value.ravel(order).tolist()  # type: ignore[arg-type]
        numbers = numbers if np.isfinite(value).all() else [_number(x) for x in numbers]
        fields = {"dtype": value.dtype.name, "shape": list(value.shape), "order": order}
        return {"type": "array", **fields, "values": numbers}
    if isinstance(value, pd.DatetimeIndex):
        moments = value.tz_convert(None) if value.tz else value
        texts = np.datetime_as_string(moments.to_numpy(), "auto").tolist()
        fields = {"unit": value.unit, "zone": _zone(value), "name": encode(value.name)}
        return {"type": "dates", **fields, "values": texts}
    if isinstance(value, pd.DataFrame):
        index = value.index if isinstance(value.index, pd.DatetimeIndex) else value.index.tolist()
        parts = {"index": index, "columns": value.columns.tolist(), "attrs": value.attrs}
        return {"type": "table", **encode({**parts, "values": value.to_numpy(dtype=float)})}
    if isinstance(value, np.random.Generator):
        return {"type": "generator", "state": encode(value.bit_generator.state)}
    family = getattr(value, "dist", None)
    if family is not None and type(family) is type(_scipy_law(name := getattr(family, "name", ""))):
        return {"type": "law", "name": name, **encode({"args": value.args, "kwds": value.kwds})}
    raise TypeError(f"{type(value).__name__} has no form in JSON")


def _number(x: float) -> float | str:
    return x if math.isfinite(x) else str(x)


def _zone(dates: pd.DatetimeIndex) -> str | float | None:
    """A zone's name, or else its fixed offset in seconds."""
    if dates.tz is None:
        return None
    name = getattr(dates.tz, "key", None) or getattr(dates.tz, "zone", None)
    return name or dates[-1].utcoffset().total_seconds()


def _scipy_law(name: Any) -> Any:
    from scipy import stats

    law = getattr(stats, name, None) if isinstance(name, str) else None
    return law if isinstance(law, stats.rv_continuous) else None


def _array(dtype: str, shape: list[int], order: Any, values: list[Any]) -> np.ndarray:
    if np.dtype(dtype).kind not in "biuf":
        raise ValueError(f"an array of {dtype}")
    return np.array(values, dtype=dtype).reshape(shape, order=order)


def _dates(unit: str, zone: Any, name: Any, values: list[str]) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(np.array(values, dtype=f"datetime64[{unit}]"), name=name)
    if zone is None:
        return dates
    zone = zone if isinstance(zone, str) else datetime.timezone(datetime.timedelta(seconds=zone))
    return dates.tz_localize("UTC").tz_convert(zone)


def _table(index: Any, columns: list[Any], attrs: dict[str, Any], values: Any) -> pd.DataFrame:
    table = pd.DataFrame(values, index, columns)
    table.attrs = attrs
    return table


def _generator(state: dict[str, Any]) -> np.random.Generator:
    if state["bit_generator"] not in _BIT_GENERATORS:
        raise ValueError(f"a generator of the kind {state['bit_generator']}")
    bits = getattr(np.random, state["bit_generator"])()
    bits.state = state
    return np.random.Generator(bits)


_DECODERS: dict[str, Callable[..., Any]] = {
    "float": lambda value: float(value),
    "tuple": lambda items: tuple(items),
    "mapping": lambda pairs: dict(pairs),
    "array": _array,
    "dates": _dates,
    "table": _table,
    "generator": _generator,
    "law": lambda name, args, kwds: _scipy_law(name)(*args, **kwds),
}
