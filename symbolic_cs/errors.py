"""The package's exceptions and its one warning."""

import inspect
import warnings


class InputError(ValueError):
    """Bad input. The message names the cause."""


class LimitError(InputError):
    """Valid input that is past a stated limit."""


class VerificationError(ArithmeticError):
    """A proof or a numerical check failed, so no result is given."""


class Notice(UserWarning):
    """The input was adjusted, or a result is weaker than usual."""


def notify(message: str) -> None:
    """Warn at the line of the caller's own code."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in (__package__, "functools"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, Notice, stacklevel=level)
