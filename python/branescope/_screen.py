"""Opens a run on the debugger's screen.

The screen runs in a process of its own. It takes over the terminal's input and several signals for
good, which it must not do to the interpreter.
"""

import itertools
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from branescope import _native
from branescope._errors import Error
from branescope._watcher import Watcher


def has_terminal() -> bool:
    """Tell whether the user is at a terminal that can show the screen."""
    is_attached = all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout))
    return is_attached and os.environ.get("TERM") != "dumb"


def visit(session: _native.Session) -> _native.Session:
    """Show the run on the screen, and return it as the user has left it."""
    with tempfile.TemporaryDirectory() as folder, Watcher() as watcher:
        path = Path(folder, "run.ron")
        session.save(watcher, path)
        sys.stdout.flush()
        command = [sys.executable, "-P", "-m", "branescope", str(path), "--write-back"]
        if status := subprocess.run(command, check=False).returncode:
            raise Error(f"the debugger ended with status {status}; the simulation is as it was")
        return _native.Session.restore(watcher, path)


def leave_snapshot(session: _native.Session) -> None:
    """Write the run to a new file in the working folder, and print the command that opens it."""
    paths = (Path(f"branescope-{number}.ron").absolute() for number in itertools.count(1))
    path = next(path for path in paths if not os.path.lexists(path))
    with Watcher() as watcher:
        session.save(watcher, path)
    print("There is no terminal here. This command opens the run in one:")
    print(f"  branescope {shlex.quote(str(path))}")
