"""The companion workbook of a hand-built model. All that comes from the model is written as text."""

import io
from collections.abc import Iterable, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from xlcstm.attach.account import Line, account, other_candidates, shown
from xlcstm.attach.guesses import Confidence, Found, GuessedInput, Guesses, InputRole
from xlcstm.errors import Place
from xlcstm.formula.tree import Scalar
from xlcstm.model import Form
from xlcstm.reader.tables.companion import landmarks
from xlcstm.reader.tables.companion.inputs import AS_ATTACHED
from xlcstm.reader.tables.companion.own_icer import MODEL_ICER
from xlcstm.reader.tables.setting_names import WTP
from xlcstm.report.input_page import BAND, HEADER, INPUT, REMARK, RIGHT, TEXT, Content, InputPage, Look
from xlcstm.report.palette import INPUT_TAB, WARNING_FILL, WARNING_TEXT

_HEADER_ROW, _SPARE_ROWS, _LAST_ROW = 3, 5, 999
_TOPIC = TEXT | {"bold": True}
_WARNING = TEXT | {"font_color": WARNING_TEXT, "bg_color": WARNING_FILL}
_NUMBERS = ("Low", "High", AS_ATTACHED)

_NOTES = {
    "Settings": "The model's file, and the settings of the analyses. The model keeps its own horizon and "
    "discounting.",
    "Strategies": "Where each strategy's total discounted cost and effect are in the model: a cell, a name, "
    "or a sum such as SUM(Trace!T5:T80). Type them without an = sign.",
    "Parameters": "Inputs of the model, by cell. An empty Value keeps what the cell holds. PSA value is what "
    "it holds in a PSA. Low and High put it in the one-way analysis.",
    "Distributions": "Optional. Draws for parameters that the model does not draw itself.",
    "Scenarios": "Optional. Each row gives a parameter another value. Rows of one scenario act together.",
    landmarks.SHEET: "Nothing to fill in. A run warns if one of these labels has left its place in the "
    "model, since the cell beside it or under it may have too.",
}
_SECTIONS = {
    InputRole.SELECTOR: "The choice of strategy",
    InputRole.SWITCH: "PSA switches",
    InputRole.DRAWN: "Inputs that the model draws",
    InputRole.PASTED: "Inputs over which a macro pastes draws",
    InputRole.FIXED: "Other inputs",
}
_STEPS = {
    "1. Check": "Compare the guesses below with the model. Correct them in the other sheets' yellow cells.",
    "2. Run": "Choose Run all on the xlcstm tab, or enter xlcstm run and this file's name. The results are "
    "added to this workbook.",
    "3. Keep together": "The model is read as it was last saved. It is never changed, and its macros are "
    "never run. If you move or rename it, correct Model file on Settings.",
}


def companion(guesses: Guesses, model_file: str) -> bytes:
    """The file's bytes. `model_file` is the path to the model from the companion's folder."""
    import xlsxwriter

    file = io.BytesIO()
    book = xlsxwriter.Workbook(file, {"in_memory": True})
    book.set_size(2400, 1400)
    _guide(book, guesses, PurePath(model_file).name)
    _table(book, "Settings", {"Setting": 24, "Value": 36, "Notes": 50}, _settings(guesses, model_file))
    _strategies(book, guesses)
    widths = {"Parameter": 26, "Cell": 32, "Value": 14, "PSA value": 14, "Low": 12, "High": 12}
    if guesses.having(InputRole.PASTED):
        widths["PSA value"] = widths["Cell"]
    _table(book, "Parameters", widths | {AS_ATTACHED: 13, "Label": 48, "Notes": 44}, _parameters(guesses))
    widths = {"Parameter": 26, "Distribution": 27, "A": 14, "B": 14, "C": 14, "Group": 18}
    forms = _table(book, "Distributions", widths, [])
    _offer_forms(book, forms)
    _table(book, "Scenarios", {"Scenario": 40, "Name": 30, "Value": 24}, [])
    widths = {"For": 30, "Cell": 28, "Label cell": 28, "Label": 48}
    _table(book, landmarks.SHEET, widths, [[*map(str, each)] for each in guesses.landmarks])
    book.close()
    return file.getvalue()


def _guide(book: Any, guesses: Guesses, model: str) -> None:
    page = InputPage(book, "Guide", (20, 11, 84), {})
    page.title(
        f"Companion of {model}",
        "This workbook says where the model keeps its totals and inputs, and takes the results.",
    )
    row = 2
    sections = {
        "To settle first": [Line("Warning", "", text) for text in guesses.warnings],
        "What to do": [Line(step, "", text) for step, text in _STEPS.items()],
        "What was guessed": list(account(guesses)),
        "Other candidates": list(other_candidates(guesses)),
    }
    for heading, lines in sections.items():
        if lines:
            page.heading(row, heading)
            for number, line in enumerate(lines, row + 1):
                _line(page, number, line)
            row += len(lines) + 1
    page.heading(row, "The sheets")
    for number, (sheet, note) in enumerate(_NOTES.items(), row + 1):
        page.link(number, 0, sheet)
        page.show(number, 1, "", TEXT)
        page.show(number, 2, note, TEXT)


def _line(page: InputPage, row: int, line: Line) -> None:
    look = _WARNING if line.topic == "Warning" or line.confidence == Confidence.LOW else TEXT
    page.show(row, 0, line.topic, look | _TOPIC | ({"font_color": WARNING_TEXT} if look is _WARNING else {}))
    page.show(row, 1, str(line.confidence), look | {"italic": True})
    page.show(row, 2, line.text, look)


def _table(book: Any, sheet: str, widths: Mapping[str, int], rows: Iterable[Sequence[Content]]) -> InputPage:
    """An input sheet. A row of one cell is a section heading."""
    page = InputPage(book, sheet, list(widths.values()), {})
    page.title(sheet, _NOTES[sheet])
    page.sheet.set_row(_HEADER_ROW - 1, 6)
    if is_input := sheet != landmarks.SHEET:
        page.sheet.set_tab_color(INPUT_TAB)
    page.sheet.freeze_panes(_HEADER_ROW + 1, 0)
    page.sheet.repeat_rows(_HEADER_ROW)
    for column, title in enumerate(widths):
        page.show(_HEADER_ROW, column, title, HEADER | RIGHT if title in _NUMBERS else HEADER)
    spare = [()] * (_SPARE_ROWS if is_input and sheet != "Settings" else 0)
    for row, contents in enumerate([*rows, *spare], _HEADER_ROW + 1):
        for column, title in enumerate(widths):
            content = contents[column] if column < len(contents) else ""
            look = _look(title, content) if is_input else TEXT
            page.show(row, column, content, BAND if len(contents) == 1 else look)
    return page


def _look(title: str, content: Content) -> Look:
    if title == AS_ATTACHED:
        return REMARK | RIGHT
    if title in ("Setting", "Label", "Notes"):
        return REMARK if title == "Notes" else TEXT
    # Without the prefix, Excel would swallow a sheet's opening quote when the cell is edited.
    is_text = isinstance(content, str) and content[:1] in ("'", "=", "+", "-", "@")
    return INPUT | (RIGHT if title in _NUMBERS else {}) | ({"quote_prefix": True} if is_text else {})


def _offer_forms(book: Any, page: InputPage) -> None:
    """A drop-down of the distributions. Their names hold commas, so they need a sheet."""
    lists = book.add_worksheet("Lists")
    lists.write_column(0, 0, list(map(str, Form)))
    lists.hide()
    choices = {"validate": "list", "source": f"=Lists!$A$1:$A${len(Form)}"}
    page.sheet.data_validation(_HEADER_ROW + 1, 1, _LAST_ROW, 1, choices)


def _settings(guesses: Guesses, model_file: str) -> list[Sequence[Content]]:
    currency, totals = guesses.currency, guesses.totals
    is_first = not totals.strategies or totals.comparator == totals.strategies[0].name
    return [
        ("Model type", "spreadsheet", ""),
        ("Model file", model_file, "The path from this workbook's folder."),
        ("Effect", totals.effect, "Its name in the results."),
        (
            "Effect direction",
            str(totals.direction or ""),
            "more is better, or less is better. Empty is less for DALYs, and else more.",
        ),
        ("Comparator", "" if is_first else totals.comparator, "Empty is the first strategy."),
        (WTP, *_wtp(guesses.wtp)),
        (
            "Severity weight",
            totals.severity_weight or "",
            "Weighted results then stand beside the base case.",
        ),
        (MODEL_ICER, str(totals.icer or ""), "A run warns if the totals do not give the ICER in this cell."),
        ("Currency", currency.value if currency else "", ""),
        ("PSA draws", 1000, ""),
        ("Seed", 1, ""),
    ]


def _wtp(found: Found | None) -> tuple[Content, str]:
    if found and found.is_followed:
        return str(found.place), f"The model's own, {found.value:,.10g} as attached. Or type a number."
    return (found.value, f"From {found.place}.") if found else ("", "Empty is 50,000.")


def _strategies(book: Any, guesses: Guesses) -> None:
    unit = guesses.totals.cost_factor
    selectors = {each.name: 20 for each in guesses.having(InputRole.SELECTOR)}
    rows = [
        (each.name, f"{each.cost}{unit}", str(each.effect), *(_typed(each.choice) for _ in selectors))
        for each in guesses.strategies
    ]
    _table(book, "Strategies", {"Strategy": 38, "Cost": 34, "Effect": 34} | selectors, rows)


def _parameters(guesses: Guesses) -> list[Sequence[Content]]:
    rows: list[Sequence[Content]] = []
    for role, heading in _SECTIONS.items():
        if inputs := guesses.having(role):
            rows += [(heading,), *map(_parameter, inputs)]
    return rows


def _parameter(found: GuessedInput) -> Sequence[Content]:
    base = found.base and float(f"{found.base:.6g}")
    values = map(_typed, (found.value, found.psa_value, found.low, found.high, base))
    return found.name, str(found.place), *values, found.label, found.note


def _typed(value: Scalar | Place) -> Content:
    if value is None:
        return ""
    return value if isinstance(value, float | bool) else shown(value)
