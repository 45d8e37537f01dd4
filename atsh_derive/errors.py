"""The errors that the library raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Bad input. The message is one line: the place, the cause and the cure."""


class NoSolutionError(Exception):
    """The input is well formed, but no method was found that meets it."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of an `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
