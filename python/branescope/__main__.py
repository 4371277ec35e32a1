"""The `branescope` command."""

import signal
import sys

from branescope import _native


def main() -> int:
    """Run the command with the arguments of this process, and return its exit status."""
    # Python's handler only sets a flag, which nothing would read until the command had ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.exit_status(["branescope", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
