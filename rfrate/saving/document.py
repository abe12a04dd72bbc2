"""The frame of a saved file: its format and version, and how it names a class.

The results are stored, not the way to them, so a later release reads the same numbers. A change
that an earlier release would misread raises `VERSION`, and `load` goes on reading the earlier ones.
"""

import json
import os
from dataclasses import fields, is_dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import rfrate
from rfrate.core.wording import argument
from rfrate.data.writing import check_destination, replacing
from rfrate.errors import ReadError, SettingError
from rfrate.saving.values import encode, is_plain

FIT, MARKET, VERSION = "rfrate fit", "rfrate market calibration", 1
LARGEST_MIB = 512  # which take some ten times as much memory to parse


def write_document(path: str | os.PathLike[str], form: str, body: dict[str, Any]) -> None:
    """Write `body` to `path`, whole or not at all."""
    path = check_destination(path, (".json",))
    document = {"format": form, "version": VERSION, "release": rfrate.__version__, **body}
    if len(text := json.dumps(encode(document), allow_nan=False) + "\n") > LARGEST_MIB << 20:
        raise SettingError(
            f"Cannot write {path}: it would be larger than {LARGEST_MIB} MiB, the limit for a "
            "saved fit. Fit with fewer draws, or use pickle."
        )
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read_document(path: Path) -> dict[str, Any]:
    """The JSON in `path`, if it is of a known format and version."""
    try:
        with path.open("rb") as file:
            size = path.stat().st_size  # which a pipe or a device does not state
            pieces = iter(partial(file.read, 2**20), b"")
            count = LARGEST_MIB + 1 if size <= LARGEST_MIB << 20 else 0
            content = b"".join(islice(pieces, count))
    except OSError as error:
        raise ReadError(f"Cannot load {path}: {error.strerror}. Check the name.") from None
    if max(size, len(content)) > LARGEST_MIB << 20:
        raise ReadError(
            f"{path} is larger than {LARGEST_MIB} MiB, the limit for a saved fit. Check the name; "
            "or fit again with fewer draws, and save that."
        )
    try:
        document = json.loads(text := content.decode("utf-8-sig", errors="replace"))
    except (ValueError, RecursionError):
        if '"rfrate ' in text[:100] or not text:
            raise ReadError(f"{path} is cut short or damaged. Copy or save it again.") from None
        document = None
    if not isinstance(document, dict) or document.get("format") not in (FIT, MARKET):
        raise ReadError(
            f"{path} is not a saved fit. Give a file from {argument('fit.save()')}: a pickle or a "
            "table is not one."
        )
    if (version := document.get("version")) not in range(1, VERSION + 1):
        raise ReadError(
            f"{path} has format version {version!r}, from rfrate {document.get('release')}, and "
            f"rfrate {rfrate.__version__} reads up to version {VERSION}. Upgrade rfrate."
        )
    return document


def exported(name: str) -> Any:
    """What the package exports under `name`, or None. A file can name nothing else."""
    home = rfrate.thesis if name.startswith("rfRate") else rfrate
    return getattr(home, name) if name in home.__all__ else None


def is_exported(cls: type) -> bool:
    """Whether a file can name `cls`."""
    return exported(cls.__name__) is cls


def describe(thing: object) -> dict[str, Any]:
    """An estimator or a component: its class's name, and the settings that have a form in JSON."""
    names = [each.name for each in fields(thing)] if is_dataclass(thing) else []
    settings = {name: getattr(thing, name) for name in names}
    found = {"class": type(thing).__name__, "is_built_in": is_exported(type(thing))}
    return found | {"text": repr(thing), "settings": settings if is_plain(settings) else None}


def class_of(saved: dict[str, Any], base: type, noun: str = "") -> Any:
    """The subclass of `base` that `saved` names, or None if it was the user's."""
    if not saved["is_built_in"]:
        return None
    if not (isinstance(found := exported(saved["class"]), type) and issubclass(found, base)):
        raise ValueError(f"no {noun or base.__name__} is named {saved['class']}")
    return found


def made_from(saved: dict[str, Any], base: type) -> Any:
    """The inverse of `describe`, or None where the class or a setting was the user's code."""
    cls = class_of(saved, base)
    return None if cls is None or saved["settings"] is None else cls(**saved["settings"])
