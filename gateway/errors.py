"""The failure that a user can mend."""

from collections.abc import Iterator
from contextlib import contextmanager

from transactions.errors import BadValue


class Refused(Exception):
    """Input or a request that changed nothing. The message says what is wrong and what to do.

    `field` names the input at fault, if it is one alone, so that a form can mark it.
    """

    def __init__(self, message: str = "", *, field: str = "") -> None:
        super().__init__(message)
        self.field = field


@contextmanager
def about(field: str) -> Iterator[None]:
    """For a check that serves many inputs, and so cannot say which it was given."""
    try:
        yield
    except Refused as error:
        error.field = error.field or field
        raise
    except BadValue as error:
        raise Refused(str(error), field=field) from None
