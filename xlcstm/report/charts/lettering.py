"""The size of text in a figure, in points, and text cut or wrapped to fit."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile

from xlcstm.report.charts.style import TEXT_SIZE

_LINE_SPACING = 1.2
# Letters kept on each side of what tells two names apart.
_CONTEXT = 6


@lru_cache(maxsize=4096)
def measure(text: str, size: float = TEXT_SIZE, bold: bool = False) -> float:
    """The width of the longest line."""
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=size, weight="bold" if bold else "normal")
    lines = text.split("\n")
    return max(float(text_to_path.get_text_width_height_descent(line, font, False)[0]) for line in lines)


def height_of(text: str, size: float = TEXT_SIZE) -> float:
    return (text.count("\n") + 1) * size * _LINE_SPACING


def fit(text: str, width: float, size: float = TEXT_SIZE, bold: bool = False) -> str:
    """One line. It loses its middle if it must, since long names often differ only at the end."""
    # A control character is not allowed in an SVG.
    text = " ".join(re.sub(r"[\x00-\x1f]", " ", text).split())
    short, kept = text, len(text)
    while kept > 2 and (now := measure(short, size, bold)) > width:
        kept = max(min(kept - 1, int(kept * width / now)), 2)
        short = text[: kept - kept // 2].rstrip() + "…" + text[-(kept // 2) :].lstrip()
    return short


def wrap(text: str, width: float, lines: int = 2, size: float = TEXT_SIZE, bold: bool = False) -> str:
    """At most so many lines, broken at spaces."""
    words, done = text.split(), list[str]()
    while len(done) < lines - 1 and len(words) > 1 and measure(" ".join(words), size, bold) > width:
        count = 1
        while measure(" ".join(words[: count + 1]), size, bold) <= width:
            count += 1
        done.append(" ".join(words[:count]))
        words = words[count:]
    return "\n".join(fit(line, width, size, bold) for line in [*done, " ".join(words)])


def wrap_all(texts: Sequence[str], width: float, lines: int, size: float) -> list[str]:
    """Each text wrapped. Those that would be cut to the same words show where they differ instead."""
    wrapped = [wrap(text, width, lines, size) for text in texts]
    shown = []
    for text, short in zip(texts, wrapped, strict=True):
        alike = [other for other, cut in zip(texts, wrapped, strict=True) if cut == short]
        if len(set(alike)) > 1:
            start = max(_shared_start(alike) - _CONTEXT, 0)
            end = max(_shared_start([other[::-1] for other in alike]) - _CONTEXT, 0)
            short = wrap(
                "…" * bool(start) + text[start : len(text) - end] + "…" * bool(end), width, lines, size
            )
        shown.append(short)
    return shown


def _shared_start(texts: Sequence[str]) -> int:
    """The number of letters with which all begin."""
    return len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))))


def titled(name: str, label: str) -> str:
    """A label with its name, as in Healthy (H), so that a reader can find it in the inputs."""
    return f"{label} ({name})" if label and label.casefold() != name.casefold() else name


def counted(count: int, noun: str) -> str:
    """A number with its noun: 1 state, 2 states."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
