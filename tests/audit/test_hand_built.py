"""Each fault in a hand-built model is found at its cells, and what only looks like one is not."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.audit import hand_built
from tests.audit.hand_built import icer
from xlcstm.audit.findings import AuditKind, Priority
from xlcstm.cells.xlsx import open_book
from xlcstm.cells.xlsx.in_memory import book_of
from xlcstm.jobs.audit import audit_book


def audit(edits=None):
    return audit_book(hand_built.book(edits), Path("model.xlsx")).audit


def only(found, kind):
    (finding,) = (each for each in found.findings if each.kind is kind)
    return finding


def cells(finding):
    return [str(span) for span in finding.cells]


def partitioned(progression):
    """Overall survival, survival without progression, and a cost for those between the two."""
    curves = {"A4:A23": "=EXP(-0.135*New!A4)", "B4:B23": f"=EXP(-{progression})", "C4:C23": "=A4-B4"}
    cost = {"Results!B3": "=New!E25+SUM(Curves!C4:C23)"}
    return {f"Curves!{area}": formula for area, formula in curves.items()} | cost


def columns(progressed):
    """Three states of a partitioned model, under their usual headings."""
    curves = {"A4:A23": "=EXP(-0.135*New!A3)", "B4:B23": "=EXP(-0.2*New!A3)", "C4:C23": progressed}
    headings = {"D4:D23": "=1-A4", "A3": "OS", "B3": "Progression-free", "C3": "Progressed", "D3": "Dead"}
    return {f"Curves!{area}": content for area, content in (curves | headings).items()}


# Six live cells that sum to 0, in two sections.
LISTED = {f"Fees!C{row}": "=c_drug*0" for row in (1, 2, 5, 6, 7, 8)}
LISTED |= {"Fees!B1:B2": "=C1*2", "Fees!B5:B8": "=C5*2", "Results!B3": "=New!E25+SUM(Fees!B1:B8)"}


def test_a_sound_model_has_no_findings():
    found = audit()
    assert found.findings == ()
    assert {kind for kind, why in found.checks.items() if why} == {
        AuditKind.STALE_VALUES,
        AuditKind.STALE_PSA,
    }


@pytest.mark.parametrize(
    ("edits", "kind", "where"),
    [
        ({"New!E10": 500}, AuditKind.TYPED_OVER, ["New!E10"]),
        ({"New!E22:E23": 500}, AuditKind.TYPED_OVER, ["New!E22:E23"]),
        ({"New!C4": 0.08}, AuditKind.TYPED_OVER, ["New!C4"]),
        ({"New!F10": "=(B9+C10*u_sick)/(1+d_effect)^A10"}, AuditKind.BROKEN_PATTERN, ["New!F10"]),
        ({"New!F23": "=(B23-C23*u_sick)/(1+d_effect)^A23"}, AuditKind.BROKEN_PATTERN, ["New!F23"]),
        ({"New!F10": None}, AuditKind.BROKEN_PATTERN, ["New!F10"]),
        ({"New!E25": "=SUM(E4:E22)"}, AuditKind.SHORT_SUM, ["New!E25"]),
        ({"New!F25": "=SUM(F6:F23)"}, AuditKind.SHORT_SUM, ["New!F25"]),
        ({"New!F23": "=B23+C23*u_sick"}, AuditKind.BROKEN_PATTERN, ["New!F23"]),
        ({"New!F4:F23": "=(B4+Usual!C4*u_sick)/(1+d_effect)^A4"}, AuditKind.BROKEN_PATTERN, ["New!F4:F23"]),
        (
            {"Usual!F4:F23": "=(B4+New!$C4*u_sick)/(1+d_effect)^A4"},
            AuditKind.BROKEN_PATTERN,
            ["Usual!F4:F23"],
        ),
        ({"New!F25": "=SUM(F4:F19)+F23"}, AuditKind.SHORT_SUM, ["New!F25"]),
        ({"New!F25": "=SUM(F5:F23)"}, AuditKind.SHORT_SUM, ["New!F25"]),
        ({"New!G4:G23": "=A4^0", "New!E25": "=SUMPRODUCT(E4:E20,G4:G20)"}, AuditKind.SHORT_SUM, ["New!E25"]),
        ({**LISTED, "Fees!B5": 2}, AuditKind.TYPED_OVER, ["Fees!B5"]),
    ],
)
def test_a_correction_gives_back_the_true_icer(edits, kind, where):
    finding = only(audit(edits), kind)
    assert cells(finding) == where
    assert finding.effect.after == pytest.approx(icer(), rel=1e-12)
    assert finding.effect.change == pytest.approx(icer() / finding.effect.before - 1)
    assert finding.effect.change != 0


@pytest.mark.parametrize(
    ("edits", "kind", "where", "words"),
    [
        ({"New!D4:D23": "=D3+C4*p_die"}, AuditKind.TRACE_SUM, ["New!B4:D23"], "starts with 1"),
        ({"New!C12": "=C11*(1-p_die)"}, AuditKind.TRACE_SUM, ["New!B12:D23"], "in B12:D12"),
        (
            {"New!D4:D23": "=D3+C3*Inputs!$C$4"},
            AuditKind.TRACE_SUM,
            ["New!B3:D23", "Inputs!B4"],
            "not in 1,000 of 1,000 draws",
        ),
        ({"Inputs!C3": 1.3}, AuditKind.TRACE_SUM, None, "below 0"),
        (
            {"Inputs!D4": "=BETAINV(RAND(),44,156)"},
            AuditKind.OFF_CENTRE,
            ["Inputs!B4"],
            "0.17 in the base case",
        ),
        ({"Fit!C6": "=SQRT(C2-B6^2)/0.4"}, AuditKind.OFF_CENTRE, ["Fit!C6"], "has 0.19596 there"),
        (
            {"Inputs!D8": "=NORMINV(RAND(),0.62,SQRT(RAND()-0.1))"},
            AuditKind.ERROR_VALUE,
            None,
            "of 1,000 draws",
        ),
        ({"New!E4:E23": "=C4*c_sick/(1+d_cost)^A4"}, AuditKind.UNUSED_INPUT, ["Inputs!B7"], "c_drug"),
        (
            {"New!E4:E23": "=(C4*c_sick+B4*950)/(1+d_cost)^A4"},
            AuditKind.TYPED_INPUT,
            ["New!E4:E23"],
            "Inputs!B7",
        ),
        (
            {"New!E4:E23": "=(C4*c_sick+B4*c_drug)/(1+3.5%)^A4"},
            AuditKind.TYPED_INPUT,
            ["New!E4:E23"],
            "d_cost",
        ),
        ({"Inputs!D8": "=BETAINV(RAND(),62,38)-F8"}, AuditKind.EMPTY_REFERENCE, ["Inputs!D8"], "Inputs!F8"),
        ({"Results!D3": "=IFERROR(#REF!,0)"}, AuditKind.ERROR_VALUE, ["Results!D3"], "deleted"),
        ({"Inputs!B7": "=950/F7"}, AuditKind.ERROR_VALUE, ["Inputs!B7"], "It starts at Inputs!B7"),
        (
            {"New!E4:E23": "=(C4*c_sick+B4*c_drug)/(1+d_effect)^A4"},
            AuditKind.DISCOUNTING,
            None,
            "costs of New",
        ),
        ({"New!F4:F23": "=B4+C4*u_sick"}, AuditKind.DISCOUNTING, ["Results!C3"], "do not respond"),
        (
            {"New!F4:F23": "=(B4+C4*Inputs!$C$8)/(1+d_effect)^A4"},
            AuditKind.BYPASSED_INPUT,
            ["New!F4:F23"],
            "the fixed value behind Inputs!B8",
        ),
        (
            {"New!F4:F23": "=(B4+C4*Inputs!B8)/(1+d_effect)^A4"},
            AuditKind.EMPTY_REFERENCE,
            ["New!F5:F23"],
            "Is a $ missing?",
        ),
        (
            {f"Tree!A{row}": "=c_drug/9" for row in (1, 3, 5, 7)}
            | {"Tree!A9": "=SUM(A1:A5)", "Results!B3": "=New!E25+Tree!A9"},
            AuditKind.SHORT_SUM,
            ["Tree!A9"],
            "leaves out A6:A7",
        ),
        (
            {"Inputs!E8": '=IF(F8="",C8,F8)', "Inputs!B8": "=IF(psa_on=1,D8,E8)"}
            | {"New!F4:F23": "=(B4+C4*Inputs!$E$8)/(1+d_effect)^A4"},
            AuditKind.BYPASSED_INPUT,
            ["New!F4:F23"],
            "use Inputs!E8",
        ),
        (
            {
                "Fees!A1": "Scan",
                "Fees!B1": 45,
                "New!E4:E23": "=(C4*c_sick+B4*(c_drug+Fees!B1))/(1+d_cost)^A4",
            },
            AuditKind.EMPTY_REFERENCE,
            ["New!E5:E23"],
            "Is a $ missing?",
        ),
        (
            {"New!E4:E23": "=(C4*Inputs!$C$6+B4*c_drug)/(1+d_cost)^A4", "Usual!E4:E23": "=C4*Inputs!$C$6"},
            AuditKind.BYPASSED_INPUT,
            ["New!E4:E23", "Usual!E4:E23"],
            "behind Inputs!B6",
        ),
        ({"Fit!C6": "=C2-B6^2"}, AuditKind.OFF_CENTRE, ["Fit!C6"], "has 0.19596 there"),
        (
            {"New!D3:D23": "=1-B3-C3", "New!C14:C23": "=B13*p_sick*rr+C13*1.05"},
            AuditKind.TRACE_SUM,
            ["New!D14:D23"],
            "as if the dead came back",
        ),
        (columns("=A4"), AuditKind.TRACE_SUM, ["Curves!B4:D23"], "as much as 2."),
        (
            {"New!E4:E23": "=C4*c_sick+B4*c_drug"},
            AuditKind.DISCOUNTING,
            ["Results!B3"],
            "costs of New do not",
        ),
        (
            {"New!B4:B23": "=B3*(1-p_sick)", "New!C4:C23": "=B3*p_sick+C3*(1-p_die)"},
            AuditKind.UNUSED_INPUT,
            ["Inputs!B5"],
            "rr (B5) reaches no total",
        ),
        (
            {"New!F4:F23": "=(B4+C4*0.62)/(1+d_effect)^A4"},
            AuditKind.TYPED_INPUT,
            ["New!F4:F23"],
            "Inputs!C8",
        ),
        (partitioned("0.25*SQRT(New!A4)"), AuditKind.TRACE_SUM, ["Curves!C7:C23"], "below 0, to -0."),
        (partitioned("0.16*New!A4*rr/0.65"), AuditKind.TRACE_SUM, ["Curves!C4:C23"], "of 1,000 draws"),
    ],
)
def test_a_fault_is_found(edits, kind, where, words):
    finding = next(each for each in audit(edits).findings if each.kind is kind)
    assert where is None or cells(finding) == where
    assert words in finding.text


def test_effects_at_the_costs_rate():
    crossed = "=(B4+C4*u_sick)/(1+d_cost)^A4"
    found = audit({"Usual!F4:F23": crossed, "New!F4:F23": crossed})
    finding = found.findings[0]
    assert finding.kind is AuditKind.DISCOUNTING
    assert cells(finding)[:2] == ["New!F4:F23", "Usual!F4:F23"]
    assert (finding.effect.before, finding.effect.after) == pytest.approx((icer(d_effect=0.035), icer()))


@pytest.mark.parametrize(
    "edits",
    [
        partitioned("0.2*New!A4"),
        {"New!F4:F23": "=(B4+C4*IF(c_drug=0,Inputs!$C$8,u_sick))/(1+d_effect)^A4"},
        # A position in a row, which follows the switch and an override.
        {"Inputs!F8": '=IF(psa_on=1,2,IF(E8="",1,3))', "Inputs!B8": "=CHOOSE(F8,C8,D8,E8)"},
        # A cost of the first years, which simply ends.
        {"Fees!A4:A6": 120, "New!E4:E23": "=(C4*c_sick+B4*(c_drug+Fees!A4))/(1+d_cost)^A4"},
        # The drug stops after five years.
        {"New!E9:E23": "=C9*c_sick/(1+d_cost)^A9"},
        columns("=A4-B4"),
        # All who are well stop treatment, and fall sick.
        {"New!B13": 0, "New!C13": "=B12+C12*(1-p_die)"},
        # A one-off cost.
        {"New!E4": "=(C4*c_sick+B4*c_drug)/(1+d_cost)^A4+c_drug"},
        # The same in both arms.
        {"New!F4:F23": "=(B4+C4*u_sick)/(1+d_effect)^Usual!A4"},
        # The effect wanes to that of usual care.
        {"New!F14:F23": "=(B14+Usual!C14*u_sick)/(1+d_effect)^A14"},
        # The last cycle is halved.
        {"New!F23": "=0.5*(B23+C23*u_sick)/(1+d_effect)^A23"},
        # The same formula, spelt otherwise.
        {"New!F10": "=(New!$B$10+C10*Inputs!B8)/(1+d_effect)^A10"},
        # A scan in every fourth year.
        {f"New!E{row}": f"=(C{row}*c_sick+B{row}*(c_drug+77))/(1+d_cost)^A{row}" for row in (7, 11, 15, 19)},
        {"New!E25": "=SUM(E4:E13)+SUM(E14:E23)", "New!G25": "=SUM(E4:E8)"},
        {"New!C3": None, "New!D3": None},
        {"New!D3:D23": None, "New!D2": None},
        {"New!D3:D23": "=1-B3-C3"},
        {"Results!B3": "=New!E25+IF(ISNUMBER(H1),H1,0)", "Results!H5": "=NA()"},
        # Centred by its median.
        {"Inputs!D6": "=2400*EXP(4*Fit!E6)"},
        {"Inputs!A14": "Population", "Inputs!B14": 5200, "Results!F3": "=Inputs!B14*(B3-B2)"},
        {"New!E4:E23": '=(C4*c_sick+B4*INDIRECT("Inputs!B"&7))/(1+d_cost)^A4'},
    ],
)
def test_what_is_meant_is_not_reported(edits):
    assert audit(edits).findings == ()


def test_the_worst_comes_first():
    found = audit({"New!E23": 270, "Usual!E5": 5000, "Results!H1": "=IFERROR(#REF!,0)"})
    assert [(cells(each), each.priority) for each in found.findings] == [
        (["Usual!E5"], Priority.HIGH),
        (["New!E23"], Priority.MEDIUM),
        (["Results!H1"], Priority.LOW),
    ]


def test_cycles_that_run_across():
    book = openpyxl.Workbook()
    sheet = book.active
    for row, (label, start) in enumerate([("Well", 1), ("Dead", 0), ("Cost", 0), ("QALYs", 0)], 1):
        sheet.cell(row, 1, label), sheet.cell(row, 2, start)
    for before, now in zip("BCDEFGHIJKLMNO", "CDEFGHIJKLMNOP", strict=True):
        for row, formula in enumerate(
            [f"{before}1*0.9", f"{before}2+{before}1*0.11", f"{now}1*40", f"{now}1*0.8"], 1
        ):
            sheet[f"{now}{row}"] = f"={formula}"
    sheet["H3"] = 3
    for row in [[], ["Strategy", "Cost", "QALYs", "ICER"], ["A", "=SUM(C3:P3)", "=SUM(C4:O4)"]]:
        sheet.append(row)
    sheet.append(["B", "=B7*2", "=C7+0.1", "=(B8-B7)/(C8-C7)"])
    found = audit_book(book_of(book), Path("model.xlsx")).audit
    assert {each.kind: cells(each) for each in found.findings} == {
        AuditKind.TRACE_SUM: ["Sheet!C1:P2"],
        AuditKind.TYPED_OVER: ["Sheet!H3"],
        AuditKind.SHORT_SUM: ["Sheet!C7"],
    }


@pytest.mark.parametrize(("price", "is_stale"), [(950, False), (1400, True)])
def test_a_stored_psa(price, is_stale):
    generator, edits = np.random.default_rng(1), {}
    first, second = generator.standard_normal((2, 300))
    p_sick, p_die, utility = (generator.beta(*each, 300) for each in ((24, 176), (34, 166), (62, 38)))
    c_sick = 2400 * np.exp(0.04 * first + 0.196 * second)
    for columns, risk, drug in (("AB", p_sick, 0), ("CD", p_sick * 0.65 * np.exp(0.1 * first), price)):
        well, sick, cost, qalys = 1, 0, 0, 0
        for cycle in range(1, 21):
            well, sick = well * (1 - risk), well * risk + sick * (1 - p_die)
            cost, qalys = (
                cost + (sick * c_sick + well * drug) / 1.035**cycle,
                qalys + (well + sick * utility) / 1.015**cycle,
            )
        for column, values in zip(columns, (["Cost", *cost], ["QALYs", *qalys]), strict=True):
            edits |= {f"Draws!{column}{row}": value for row, value in enumerate(values, 1)}
    found = audit(edits)
    assert not found.checks[AuditKind.STALE_PSA]
    assert [(each.kind, cells(each)) for each in found.findings] == [
        (AuditKind.STALE_PSA, ["Draws!C2:C301"])
    ] * is_stale


def test_without_totals_the_formulas_are_still_checked(tmp_path):
    book = hand_built.workbook({"New!E10": 500})
    for sheet in ("Results", "Usual"):
        del book[sheet]
    book["New"].delete_rows(25)
    book.save(path := tmp_path / "model.xlsx")
    found = audit_book(open_book(path), path).audit
    assert [(each.kind, each.effect) for each in found.findings] == [(AuditKind.TYPED_OVER, None)]
    assert found.checks[AuditKind.TRACE_SUM]
    assert "No totals" in found.notes[0]


@pytest.mark.parametrize(("divisor", "kinds"), [(1461, []), (1400, [AuditKind.TYPED_INPUT])])
def test_a_week_in_years_is_no_typed_input(divisor, kinds):
    costs = f"=(C4*c_sick+B4*c_drug)/(1+d_cost)^(A4*28/{divisor})"
    found = audit({"Inputs!A13": "Tablets in a pack", "Inputs!B13": 28, "New!E4:E23": costs})
    assert [each.kind for each in found.findings if each.kind is AuditKind.TYPED_INPUT] == kinds
