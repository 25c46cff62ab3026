"""The willingness to pay and the currency, where a workbook shows them."""

import re
from collections.abc import Iterator
from dataclasses import replace

from xlcstm.attach import words
from xlcstm.attach.guesses import Confidence, Found
from xlcstm.attach.labels import Labels
from xlcstm.cells.xlsx import FileBook
from xlcstm.errors import Place

_CODES = "GBP|USD|EUR|CAD|AUD|NZD|CHF|SEK|NOK|DKK|JPY|CNY|RMB|KRW|INR|BRL|ZAR|THB|PLN|CZK|MXN|COP|SGD|HKD|TWD"
_CURRENCY = re.compile(rf"\b(?:US|CA?|AU?|NZ|HK|R)\$|[£€¥₩₹₽₺฿$]|\b(?:{_CODES})\b")
_NOT_THE_WTP = words.Words(r"step|increments?|interval|icer|price|age|convergence|inc")
_THRESHOLD = words.Words("thresholds?")
_OF_THE_DECISION = words.Words(
    r"wtp|willing\w*|effective\w*|c ?e[at]?|[qd]alys?|lyg?|nice|n[mh]b|ceiling|gdp|decision"
)
_UNITS = words.Words(rf"{_CODES.lower()}|us|value|the|in|\d+")
# Below this, a "threshold" is not money.
_LEAST = 100


def find_wtp(labels: Labels) -> Found | None:
    survey = labels.survey
    found = []
    for place, texts in _near_wtp(labels):
        value = survey.number(place)
        column = [survey.is_numeric(replace(place, row=place.row + step)) for step in (1, 2, 3)]
        is_grid = all(column) and not labels.name(place) and not words.WTP(labels.row(place))
        is_bound = _NOT_THE_WTP(*texts) or words.LOW(*texts) or words.HIGH(*texts)
        if value is not None and value >= _LEAST and not is_grid and not is_bound:
            found.append(
                (
                    words.PSA(place.sheet),
                    not labels.name(place),
                    survey.is_calculated(place),
                    survey.order(place),
                    place,
                    value,
                )
            )
    if not found:
        return None
    *_, place, value = min(found)
    # Beside a PSA's draws it may be the last value of a macro's loop.
    if words.PSA(place.sheet) or _is_of_something_else(labels.of(place)):
        return Found(value, place, Confidence.LOW)
    confidence = Confidence.HIGH if {each[-1] for each in found} == {value} else Confidence.MEDIUM
    return Found(value, place, confidence, is_followed=not survey.is_calculated(place))


def _is_of_something_else(label: str) -> bool:
    """Whether it is a threshold, but not plainly that of cost-effectiveness."""
    subject = _UNITS.removed(_THRESHOLD.removed(label))
    return bool(subject) and _THRESHOLD(label) and not _OF_THE_DECISION(label)


def _near_wtp(labels: Labels) -> Iterator[tuple[Place, list[str]]]:
    """The cells that a name or a label may call the willingness to pay, with that text."""
    survey = labels.survey
    yield from ((place, [name]) for name, place in survey.named.items() if words.WTP(name))
    for place, cell in survey.everything:
        if type(cell.value) is str and len(cell.value) < 70 and words.WTP(cell.value):
            after = [each for each in survey.beside(place, 12) if each.column > place.column]
            numbers = [each for each in after[:2] if survey.is_numeric(each)]
            if len(after) < 5 or not all(map(survey.is_numeric, after[:5])):
                yield numbers[0] if numbers else replace(place, row=place.row + 1), [cell.value]


def find_currency(labels: Labels, amounts: list[Place]) -> Found | None:
    """The sign or code in the labels of these amounts of money, or else in their number formats."""
    book = labels.survey.book
    for place in amounts:
        if found := _CURRENCY.search(" ".join([*labels.around(place)[:2], labels.after(place)])):
            return Found(found[0], place, Confidence.HIGH)
    for place in amounts if isinstance(book, FileBook) else ():
        # In [$€-407] the first $ is no sign, and [$-407] has none.
        if isinstance(book, FileBook) and (
            found := _CURRENCY.search(_number_format(book, place).replace("[$", " "))
        ):
            return Found(found[0], place, Confidence.MEDIUM)
    return None


def _number_format(book: FileBook, place: Place) -> str:
    """A cell's number format, if the file spells it out. A built-in one follows the reader's own country."""
    package = book.package
    part = next(sheet.part for sheet in package.sheets if sheet.name == place.sheet)
    tag = re.search(rb'<(?:\w+:)?c [^>]*?\br="%s"[^>]*>' % place.address.encode(), package.read(part))
    style = tag and re.search(rb'\ss="([0-9]{1,6})"', tag[0])
    parts = package.related(package.workbook_part, "styles")
    if not style or not parts:
        return ""
    styles = package.xml(parts[0])
    numbers = [each.get("numFmtId") for each in styles.iterfind("{*}cellXfs/{*}xf")][int(style[1]) :][:1]
    codes = (
        each.get("formatCode", "")
        for each in styles.iterfind("{*}numFmts/*")
        if each.get("numFmtId") in numbers
    )
    return str(next(codes, ""))
