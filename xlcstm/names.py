"""How the analyst's names are compared, and listed in a sentence."""

import unicodedata
from collections.abc import Iterable

COST = "Cost"
QALY = "QALY"
LIFE_YEARS = "LY"
SURVIVAL = "Survival"

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u2060\ufeff"))


def tidy(name: str) -> str:
    """A name as we show it: one form of each accent, ordinary single spaces, none at the ends."""
    return " ".join(unicodedata.normalize("NFC", name.translate(_INVISIBLE)).split())


def key_of(name: str) -> str:
    """Two names are the same if their keys are."""
    return tidy(name).casefold()


def listing(things: Iterable[object], conjunction: str = "and", *, most: int | None = None) -> str:
    """Things in a sentence: A, B and C. Any beyond `most` are only counted."""
    words = [str(each) for each in things]
    if most is not None and len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
