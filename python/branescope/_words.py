"""Writes keyword arguments as the command's options, which the library then reads and checks."""

from collections.abc import Iterable, Mapping
from typing import SupportsFloat, SupportsIndex

_FLAGS = {"each_run", "each_step", "exact", "resume", "two_way"}
_LISTS = {"sweep", "times"}
_MAPPINGS = {"observe", "set", "sweep"}


def scalar(name: str, value: object) -> str:
    """Write a value with every digit. `name` is the keyword that it was given for."""
    if isinstance(value, str):
        return value
    if isinstance(value, SupportsIndex) and not isinstance(value, Iterable):
        return str(value.__index__())
    if isinstance(value, SupportsFloat) and not getattr(value, "ndim", 0):
        return repr(float(value))
    raise TypeError(f"`{name}` takes a single value, not {type(value).__name__}")


def _text(name: str, value: object) -> str:
    if name in _LISTS and isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(scalar(name, item) for item in value)
    return scalar(name, value)


def words(**keywords: object) -> list[str]:
    """Return the options for these keywords. Those that are `None` are left out."""
    options = []
    for name, value in keywords.items():
        option = "--" + name.replace("_", "-")
        if value is None:
            continue
        if name in _FLAGS:
            options += [option] if value else []
        elif name not in _MAPPINGS:
            options.append(f"{option}={_text(name, value)}")
        elif isinstance(value, Mapping):
            options += [f"{option}={key}={_text(name, item)}" for key, item in value.items()]
        else:
            raise TypeError(f"`{name}` takes a dict of names, not {type(value).__name__}")
    return options
