"""The first sheet: what the workbook is, how it works, and where its numbers come from."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from xlcstm.analysis.base_case import StateCase
from xlcstm.compiler.binder import step_curves_in
from xlcstm.errors import Finding
from xlcstm.export.sheets.looks import Mark
from xlcstm.export.sheets.page import Page
from xlcstm.model import (
    Crossing,
    Model,
    PartitionedModel,
    StateModel,
)
from xlcstm.model.fingerprint import fingerprint
from xlcstm.names import listing
from xlcstm.report.charts.lettering import counted
from xlcstm.report.document import TextRole
from xlcstm.report.numbers import VALUE
from xlcstm.report.sections.cohort.conventions import conventions
from xlcstm.report.sections.cohort.diagram import diagram_chart
from xlcstm.version import __version__

_LABELS, _TEXTS = 24, 76

_KEY = {
    Mark.INPUT: ("Input", "Change it, and the results follow."),
    Mark.FIXED: ("Fixed", "It shaped the formulas. If it changes, the top line of each sheet says so."),
}
_RERUNNING = {
    "One run": "Type a number in psa_draw, one_way_case or scenario_number, and every sheet shows that run. "
    "0 is the base case.",
    "All runs": "Excel's data tables make them. After changing an input, press F9. Until then, the top line "
    "of each sheet that uses a table says that it is out of date.",
    "In LibreOffice": "One run at a time works. The data tables keep their saved results.",
    "If edits are slow": "Choose Formulas > Calculation Options > Automatic Except for Data Tables "
    "(or Partial). Excel takes this setting from the first workbook that it opens.",
}
_BUILT = (
    "SURV_FROM_PROB, SURV_HR, SURV_WANE and SURV_JOIN each have a column that starts at 1. "
    "Each later cell is the one above times that step's ratio."
)
_RATIO = "A curve's ratio is its value in the next row divided by that in this one."
_FLOOR = "The mortality floor holds each ratio to exp(−rate × cycle length) at most."
_CROSSING = {
    Crossing.CAP: "Each curve is capped at the next.",
    Crossing.HAZARD: "Each curve's ratio is capped at the next curve's.",
    Crossing.STOP: "A curve that goes above the next fails a live check.",
}
_BETWEEN = (
    "A state holds the difference of neighbouring curves, and a move is the fall in the curve before it."
)


def cover_page(
    base: StateCase,
    contents: Iterable[tuple[str, str]],
    findings: Iterable[Finding],
    has_tables: bool,
    left_out: Iterable[str],
) -> Page:
    model, run = base.model, base.run
    is_cohort = isinstance(model, Model)
    page = Page(
        "Cover",
        model.settings.title
        or ("Cohort state-transition model" if is_cohort else "Partitioned survival model"),
        "The whole model in ordinary formulas. It needs Excel 2016 or later, and no macro or add-in.",
    )
    page.widen(_LABELS, _TEXTS)
    if isinstance(model, Model):
        page.add(diagram_chart(model, run))
    length = f"{VALUE.text(run.cycle_length)} year{'s' * (run.cycle_length != 1)}"
    between = "the moves between them" if is_cohort else "their order"
    page.line(
        f"The structure was fixed at export: {counted(len(model.states), 'state')} and {between}, "
        f"{counted(run.cycles, 'cycle')} of {length}, {'any tunnels, ' * is_cohort}the strategies"
        f"{', the subgroups' * bool(model.subgroups)} and the methods. "
        "All other inputs can be changed, and the results follow.",
        TextRole.DECISION,
    )
    if model.posterior:
        fitted = listing([model.parameters[key].name for key in model.posterior.parameters])
        page.line(
            f"Calibration is on: Parameters holds the best fit of {fitted}. The PSA uses the posterior.",
            TextRole.WARNING,
        )
    page.warnings(left_out)
    if has_tables:
        page.heading("Rerunning the uncertainty")
        page.facts(_RERUNNING.items())

    page.heading("Cells")
    for mark, (label, meaning) in _KEY.items():
        page.keys[page.next_place().row] = mark
        page.facts([(label, meaning)])
    page.facts([("Any other", "A formula or a label, unless its heading says that it is a stored value.")])
    page.heading("Sheets")
    page.facts(contents)
    page.heading("Conventions")
    page.facts([*conventions(base), *_layout(model)])
    page.heading("Sources")
    _sources(page, model)
    page.heading("Record of the export")
    page.facts([("Made by", f"xlcstm {__version__}"), ("Fingerprint of the inputs", fingerprint(model))])
    if warnings := list(findings):
        page.heading("Warnings at export", "Cells are named as in the model's own workbook.")
        page.warnings(warnings)
    return page


def _layout(model: StateModel) -> Iterator[tuple[str, str]]:
    """How the sheets work out curves and subgroups."""
    if isinstance(model, PartitionedModel):
        floor = [_FLOOR] if model.settings.mortality_floor else []
        yield "Curves", " ".join([_RATIO, *floor, _CROSSING[model.settings.crossing], _BETWEEN])
    if step_curves_in(model, model.formulas()):
        yield "Built curves", _BUILT
    if model.subgroups:
        yield "Subgroups", "Costs and effects are averaged with the subgroups' shares before any ICER."


def _sources(page: Page, model: StateModel) -> None:
    users = defaultdict(list)
    for parameter in model.parameters.values():
        if parameter.source:
            users[parameter.source].append(parameter.name)
    for source, names in users.items():
        page.line(f"{source} ({', '.join(names)})")
    if not users:
        page.line("No parameter has a Source in the model's workbook.")
