"""Users' values, made safe to stand in a message."""

import reprlib
from datetime import date, timedelta

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 60
_SHORT.maxlevel = 2


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge integer"
    return repr(value) if isinstance(value, date | timedelta) else _SHORT.repr(value)
