"""The exceptions and the warning. Their text is the diagnostic that the command would print."""


class Error(Exception):
    """The base of branescope's exceptions."""

    __module__ = "branescope"


class ModelError(Error, ValueError):
    """A model or a snapshot cannot be read, or cannot start with the given values."""

    __module__ = "branescope"


class UsageError(Error, ValueError):
    """An option, an expression or a command is refused."""

    __module__ = "branescope"


class RunError(Error, RuntimeError):
    """A run has met a limit or a faulty rate, or an exact result cannot be computed."""

    __module__ = "branescope"


class ModelWarning(UserWarning):
    """A model may not mean what it seems to, or a result is not quite what was asked for."""

    __module__ = "branescope"
