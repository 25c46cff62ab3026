"""When two words are the same, and when one is a typo of the other."""

import re
from collections.abc import Iterable

from xlcstm.lookalikes import appearance

_ASIDE = re.compile(r"\s*[(\[（［].*")


def letters_of(word: str) -> str:
    """What is left without case, spaces and punctuation: `Half cycle` is `half-cycle`."""
    return "".join(filter(str.isalnum, appearance(word)))


def same_word(word: str, known: Iterable[str]) -> str | None:
    letters = letters_of(word)
    return next((each for each in known if letters_of(each) == letters), None)


def singular(word: str) -> str:
    letters = letters_of(word)
    return letters[:-3] + "y" if letters.endswith("ies") else letters.removesuffix("s")


def without_aside(word: str) -> str:
    """The word without what follows it in brackets: `Value (USD)` is `Value`."""
    return _ASIDE.sub("", word)


def is_typo_of(word: str, intended: str) -> bool:
    """Whether the two differ by no more than a typo, or a plural."""
    typed, meant = letters_of(word), letters_of(intended)
    if min(len(typed), len(meant)) < 2 or abs(len(typed) - len(meant)) > 2:
        return False
    if singular(typed) == singular(meant):
        return True
    # Short words are a single letter from many others: Low and Row.
    if len(meant) <= 3 and len(typed) == len(meant) and sorted(typed) != sorted(meant):
        return False
    return _within(typed, meant, 1 if len(meant) < 8 else 2)


def typo_of(word: str, known: Iterable[str]) -> str | None:
    """The known word that this one misspells, or decorates with a unit in brackets."""
    return next((each for each in known if is_typo_of(without_aside(word), each)), None)


def _within(first: str, second: str, edits: int) -> bool:
    """An edit adds, drops or changes a letter, or swaps two neighbours."""
    shared = next((i for i, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), None)
    if shared is None:
        return abs(len(first) - len(second)) <= edits
    first, second = first[shared:], second[shared:]
    rests = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        rests.append((first[2:], second[2:]))
    return edits > 0 and any(_within(*rest, edits - 1) for rest in rests)
