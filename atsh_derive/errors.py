"""The errors that the library raises on purpose."""


class InputError(ValueError):
    """Bad input. The message is one line: the place, the cause and the cure."""


class NoSolutionError(Exception):
    """The input is well formed, but no method was found that meets it."""
