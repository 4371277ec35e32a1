"""Shows the warnings and the progress of one call."""

import sys
import time
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Self

from branescope._errors import ModelWarning

# A call that ends within this many seconds shows no progress.
_DELAY = 1.0
_REDRAW_INTERVAL = 0.2


def _level_of_caller() -> int:
    """Return the `stacklevel` at which a warning names the user's line, and not one of ours."""
    level = 1
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    return level


def _is_interactive() -> bool:
    """Tell whether standard error can redraw a line, as a terminal and a notebook can."""
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return is_notebook or (sys.stderr is not None and sys.stderr.isatty())


class Watcher:
    """The callback that the extension module calls while it works, and once more at the end.

    `told` has the warnings that the user has seen already.
    """

    def __init__(self, *told: str) -> None:
        self.told = set(told)
        self._next_redraw = time.monotonic() + _DELAY
        self._width = 0

    def __call__(self, messages: Iterable[str], status: str | None) -> None:
        for message in messages:
            if message not in self.told:
                self.told.add(message)
                self._erase()
                text = message.removeprefix("warning: ").removeprefix("note: ")
                warnings.warn(text, ModelWarning, stacklevel=_level_of_caller())
        if status and time.monotonic() >= self._next_redraw and _is_interactive():
            line = f"working: {status}".ljust(self._width)
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            self._next_redraw, self._width = time.monotonic() + _REDRAW_INTERVAL, len(line)

    def _erase(self) -> None:
        if self._width:
            print(f"\r{' ' * self._width}\r", end="", file=sys.stderr, flush=True)
            self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._erase()
