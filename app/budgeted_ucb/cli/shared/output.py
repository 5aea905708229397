"""Lets any text be printed, whatever the encoding of the terminal, file or pipe."""

import codecs
import io
import sys

HANDLER = "budgeted-ucb-plain"
PLAIN = {
    "−": "-",
    "×": "x",
    "…": "...",
    "±": "+/-",
    "δ": "delta",
    "⁶": "^6",
    "√": "sqrt",
    "→": "->",
    "µ": "u",
}


def tolerate_any_encoding() -> None:
    codecs.register_error(HANDLER, _spell_plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=HANDLER)


def _spell_plainly(error: UnicodeError) -> tuple[str, int]:
    """Our own signs get their ASCII spelling. Others, as in a user's column, get an escape."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    plain = "".join(PLAIN.get(sign, sign) for sign in error.object[error.start : error.end])
    return plain.encode("ascii", "backslashreplace").decode(), error.end
