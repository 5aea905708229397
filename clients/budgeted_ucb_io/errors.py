"""Errors for the user, and text from their files made safe to show."""

import unicodedata

# Controls, surrogates, unassigned code points, line separators, and marks that reorder text.
_UNPRINTABLE = frozenset({"Cc", "Cs", "Cn", "Zl", "Zp"})
_REORDERING = frozenset({"LRE", "RLE", "LRO", "RLO", "PDF", "LRI", "RLI", "FSI", "PDI"})


class InputError(Exception):
    """Something that the user gave cannot be used. The message says what, and how to mend it."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


def printable(text: str) -> str:
    """With an escape for each character that could act on a terminal, or break an image."""
    return text if text.isprintable() else "".join(map(_printable, text))


def _printable(sign: str) -> str:
    is_unsafe = unicodedata.category(sign) in _UNPRINTABLE
    return (
        ascii(sign)[1:-1] if is_unsafe or unicodedata.bidirectional(sign) in _REORDERING else sign
    )
