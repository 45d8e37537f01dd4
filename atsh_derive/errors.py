"""The errors that the library raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral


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


def check_whole(place: str, value: object, low: int, high: int) -> int:
    """Return an argument as an `int`, if it is an integer of any type from `low` to `high`."""
    if isinstance(value, Integral) and low <= int(value) <= high:
        return int(value)
    shown = int(value) if isinstance(value, Integral) else repr(value)
    raise InputError(f"{place}: {shown} is out of range. Give a whole number, {low} to {high}.")
