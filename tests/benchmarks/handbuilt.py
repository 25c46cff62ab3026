"""Hand-built models: each draw beside LibreOffice's recalculation, and whole commands at several sizes."""

import os
import subprocess
import time
from functools import partial

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name

import xlcstm
from tests.benchmarks.timing import command, table, timed
from tests.support.handbuilt import write_companion
from tests.support.libreoffice import SOFFICE
from tests.support.workbooks import REFERENCE

MODELS = REFERENCE / "handbuilt"
# Each reference model's file, its PSA switch, and the value that turns it on.
SWITCHES = {
    "cholesky": ("cholesky.xlsx", "Parameters", "D3", 1),
    "dementia": ("dementia.xlsm", "control", "D4", 2),
}
STATES, ROWS, DRAWS = 12, 1000, 10_000

# What a PSA macro does for each draw: recalculate whatever follows from RAND().
_MACRO = """<?xml version="1.0" encoding="UTF-8"?>
<script:module xmlns:script="http://openoffice.org/2000/script"
  script:name="Module1" script:language="StarBasic">
Sub Draws
  Dim options(0) As New com.sun.star.beans.PropertyValue
  options(0).Name = "Hidden" : options(0).Value = True
  book = StarDesktop.loadComponentFromURL("{url}", "_blank", 0, options())
  cell = book.Sheets.getByName("{sheet}").getCellRangeByName("{switch}")
  total = book.Sheets.getByName("{total.sheet}").getCellRangeByName("{total.address}")
  cell.setValue({on}) : last = total.getValue() : changes = 0
  For draw = 1 To {draws}
    cell.setValue({on})
    book.calculate()
    If total.getValue() &lt;&gt; last Then changes = changes + 1
    last = total.getValue()
  Next
  Open "{out}" For Output As #1 : Print #1, changes : Close #1
  book.close(True)
End Sub
</script:module>"""


def children_seconds():
    return sum(os.times()[2:4])


def libreoffice_seconds(name, total, folder, draws):
    """The CPU time of a whole session that makes so many draws."""
    file, sheet, switch, on = SWITCHES[name]
    profile, out = folder / "profile", folder / "changes.txt"
    start = [SOFFICE, f"-env:UserInstallation={profile.as_uri()}", "--headless"]
    if not profile.exists():
        subprocess.run([*start, "--terminate_after_init"], check=True, capture_output=True, timeout=300)
    url = (MODELS / file).resolve().as_uri()
    macro = _MACRO.format(url=url, sheet=sheet, switch=switch, on=on, total=total, draws=draws, out=out)
    (profile / "user/basic/Standard/Module1.xba").write_text(macro, encoding="utf-8")
    before = children_seconds()
    subprocess.run([*start, "macro:///Standard.Module1.Draws"], check=True, capture_output=True, timeout=600)
    assert int(out.read_text()) == draws
    return children_seconds() - before


def draw_row(name, count, folder):
    model = xlcstm.load(MODELS / f"{name}_companion.xlsx")
    ours = timed(partial(xlcstm.run_psa, model, DRAWS), 3, time.process_time)[0] / DRAWS
    total = model.workings[model.costs[1].tree.key].place
    short, long = (libreoffice_seconds(name, total, folder, each) for each in (1, 1 + count))
    theirs = (long - short) / count
    return name, f"{ours * 1e6:.0f} µs", f"{theirs * 1e3:.1f} ms", f"{theirs / ours:.0f}×", "200×"


def command_row(label, path, draws, target, *only):
    options, before = ["--draws", draws] if draws else [], children_seconds()
    seconds, peak = timed(partial(command, "run", path, "--no-write", *options, *only))
    times = (f"{each:.1f} s" for each in (seconds, children_seconds() - before))
    return label, f"{draws:,}" if draws else "none" if only else "its own", *times, peak, target


def write_large(folder, arms):
    """A model with 25,000 formulas for each arm: a life table, a trace, and discounted costs and QALYs."""
    with xlsxwriter.Workbook(folder / "large.xlsx", {"constant_memory": True}) as book:
        inputs = book.add_worksheet("Inputs")
        for row in range(100):
            risk = f"=IF($A$1=1,BETAINV(RAND(),20,{2000 + 10 * row}),0.01)"
            inputs.write_row(row, 0, [0, risk, row, 1e-5 * (row + 1), 100 + row])
        for arm in range(arms):
            sheet = book.add_worksheet(f"Arm{arm}")
            sheet.write_row(0, 0, [f"=SUM({c}3:{c}{ROWS + 2})" for c in ("X", "Y")])
            sheet.write_row(1, 0, [0, 0, 1, *[0] * STATES])
            for row in range(3, ROWS + 3):
                sheet.write_row(row - 1, 0, _trace_row(row, arm))
    totals = [[f"Arm {arm}", f"Arm{arm}!A1", f"Arm{arm}!B1"] for arm in range(arms)]
    listed = [["Parameter", "Cell", "PSA value"], ["psa", "Inputs!A1", 1], ["risk", "Inputs!B2"]]
    strategies = [["Strategy", "Cost", "Effect"], *totals]
    return write_companion(folder / "companion.xlsx", "large.xlsx", Strategies=strategies, Parameters=listed)


def _trace_row(row, arm):
    names = [xl_col_to_name(2 + state) for state in range(STATES)]
    cells = [f"=A{row - 1}+1", f"=VLOOKUP(A{row}/52+60,Inputs!$C$1:$D$100,2)"]
    for state, name in enumerate(names):
        stay = f"{name}{row - 1}*(1-B{row}-Inputs!$B${state + arm + 2})"
        cells.append(
            f"={stay}+{names[state - 1]}{row - 1}*Inputs!$B${state + arm + 1}" if state else f"={stay}"
        )
    cells += [f"=({name}{row}+{name}{row - 1})/2*Inputs!$E${at + 1}" for at, name in enumerate(names[:8])]
    return [*cells, f"=1/1.035^(A{row}/52)", f"=SUM(O{row}:V{row})*W{row}", f"=SUM(C{row}:N{row})*W{row}/52"]


def command_rows(folder):
    if MODELS.exists():
        for name, formulas in {"dementia": 7908, "dalys": 38_638}.items():
            yield command_row(
                f"{name}, {formulas:,} formulas", MODELS / f"{name}_companion.xlsx", DRAWS, "5 s"
            )
        path = REFERENCE / "faults" / "per_cycle_sheet.xlsx"
        yield command_row("per_cycle_sheet, a cohort model", path, None, "2 s")
        yield command_row("per_cycle_sheet, `--only base`", path, None, "", "--only", "base")
    for arms, target in {3: "", 12: "30 s, 2 GB"}.items():
        yield command_row(f"generated, {arms * 25_000:,} formulas", write_large(folder, arms), 1000, target)


def handbuilt(folder):
    if MODELS.exists() and SOFFICE:
        rows = (draw_row(name, count, folder) for name, count in {"cholesky": 1000, "dementia": 200}.items())
        table(["Model", "A draw", "LibreOffice", "LibreOffice ÷ xlcstm", "Target"], rows)
    table(["Model", "Draws", "Time", "CPU time", "Peak memory", "Target"], command_rows(folder))
