"""Inputs that a PSA's switch moves to one fixed draw, as when a macro supplies the random numbers."""

from collections.abc import Iterator

from xlcstm.compiler.binder import Context
from xlcstm.compiler.graph import Graph
from xlcstm.engines.spreadsheet.binder import InputBinder
from xlcstm.errors import Place
from xlcstm.formula.tree import Link, Node, Scalar, Variable
from xlcstm.model import Formula
from xlcstm.model.spreadsheet import SpreadsheetModel
from xlcstm.names import listing

_MOST_NAMED = 3
# A cell that only passes the switch on gives a position, a word or a truth. So many may follow each other.
_POSITIONS, _MOST_STEPS = range(11), 3


def frozen_inputs(model: SpreadsheetModel) -> Iterator[tuple[Place, str]]:
    """The first of them, with a warning of all."""
    switches: set[Node] = set(map(Variable, model.switches))
    if not switches:
        return
    drawn = {*map(Link, model.randoms), *(Variable(each.parameter) for each in model.distributions)}
    given = {
        cell.place for key, cell in model.cells.items() if key in model.psa_values or Variable(key) in drawn
    }
    binders = [InputBinder(each, Graph(model.randoms)) for each in (model, model.in_psa())]
    found = {}
    for _ in range(_MOST_STEPS):
        users = [each for each in model.workings.items() if not switches.isdisjoint(each[1].leaves)]
        switches = set()
        for key, formula in users:
            is_cell = key == str(formula.place) and formula.place not in given
            if is_cell and drawn.isdisjoint(model.reached_from([formula])):
                base, psa = (_value(each, formula) for each in binders)
                if type(base) is float and type(psa) is float and base != psa and psa not in _POSITIONS:
                    found[formula.place] = base, psa
                elif base != psa:
                    switches.add(Link(key))
        if not switches:
            break
    if found:
        base, psa = found[first := min(found)]
        text = (
            f"The switch gives {listing(sorted(found), most=_MOST_NAMED)} one value for all of the PSA: "
            f"{first} is {psa:.6g} in every draw, and {base:.6g} in the base case. If a macro draws it, "
            "list it on Parameters, with a row on Distributions or a PSA value."
        )
        yield first, text


def _value(binder: InputBinder, formula: Formula) -> Scalar:
    known = binder.bind(formula, Context(0)).known
    return known.at() if known and known.number.size == 1 else None
