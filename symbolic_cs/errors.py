"""The package's exceptions and its one warning."""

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
    warnings.warn(message, Notice, stacklevel=3)
