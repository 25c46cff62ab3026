"""Trying a companion before it is written: its base case, and the range of each input's draws."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from xlcstm.analysis.direction import direction_findings
from xlcstm.attach.companion import companion
from xlcstm.attach.guesses import GuessedInput, Guesses, InputRole
from xlcstm.cells.xlsx import FileBook
from xlcstm.cells.xlsx.package import Package
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines import outcome_model
from xlcstm.engines.spreadsheet.draws import cell_draws
from xlcstm.errors import InputError
from xlcstm.formula.values import Floats
from xlcstm.model.spreadsheet import SAVED_TOTALS, SpreadsheetModel
from xlcstm.names import COST, key_of, listing
from xlcstm.reader.tables import read_model
from xlcstm.reader.tables.log import NO_EFFECT

_DRAWS, _MOST_FAULTS = 4000, 3


def tried(guesses: Guesses, model_file: Path) -> Guesses:
    """The guesses with their base case, Low and High, or with a warning of what stops a run."""
    if not guesses.strategies:
        return guesses
    draft = FileBook(Package("companion.xlsx", companion(guesses, str(model_file.absolute()))))
    try:
        model = read_model(draft)
        assert isinstance(model, SpreadsheetModel)
        evaluator = Evaluator(model)
        inputs = tuple(replace(each, base=evaluator.parameter(key_of(each.name))) for each in guesses.inputs)
        guesses = _with_ranges(replace(guesses, inputs=inputs), model)
        totals = outcome_model(model).base_case().totals
    except InputError as error:
        stops = (f"The companion does not run yet. {fault}" for fault in error.faults[:_MOST_FAULTS])
        return replace(guesses, warnings=(*guesses.warnings, *stops))
    results = tuple(zip(totals[COST].tolist(), totals[model.settings.effect].tolist(), strict=True))
    guesses = replace(guesses, base_case=results)
    idle = [each.text for each in model.findings if each.check == NO_EFFECT][:_MOST_FAULTS]
    direction = (each.text for each in direction_findings(model, [effect for _, effect in results]))
    if not guesses.totals.warnings:
        idle += [each.text for each in model.findings if each.check == SAVED_TOTALS and each.place]
    return replace(guesses, warnings=(*guesses.warnings, *direction, *_unlike_pasted(guesses), *idle))


def _unlike_pasted(guesses: Guesses) -> Iterator[str]:
    units = guesses.totals.cost_unit, 1
    names = [
        each.name
        for each, totals in zip(guesses.strategies, guesses.base_case, strict=True)
        if each.pasted and not np.allclose(np.array(each.pasted, float) * units, totals, rtol=1e-6)
    ]
    if names:
        yield (
            f"The totals that are pasted for {listing(names)} are not those that the model gives now. Either "
            "its macro has not been run since an input changed, or that does more than choose the strategy."
        )


def _with_ranges(guesses: Guesses, model: SpreadsheetModel) -> Guesses:
    if not model.randoms:
        return guesses
    # A Latin hypercube, so that the range of an input with one random number is all but exact.
    levels = np.tile((np.arange(_DRAWS) + 0.5) / _DRAWS, (len(model.randoms), 1))
    uniforms = np.random.default_rng(1).permuted(levels, axis=1)
    found = {key: (draws, sources) for key, draws, sources in cell_draws(model, model.randoms, uniforms)}
    drawn = {key_of(each.name) for each in guesses.having(InputRole.DRAWN, InputRole.PASTED)} & found.keys()
    shares = _shares({key: found[key] for key in sorted(drawn)})
    inputs = [
        _with_range(each, found[key][0], is_share=key in shares)
        if (key := key_of(each.name)) in drawn
        else each
        for each in guesses.inputs
    ]
    return replace(guesses, inputs=tuple(inputs))


def _shares(found: dict[str, tuple[Floats, set[str]]]) -> set[str]:
    """The inputs that divide a whole, though the share that no total needs may not be among them."""
    shares = set()
    for sources in {frozenset(each) for _, each in found.values()}:
        for is_member in (sources.__eq__, sources.issuperset):
            keys = [key for key, (_, own) in found.items() if is_member(own)]
            if keys[1:] and _divide_a_whole(np.array([found[key][0] for key in keys])):
                shares.update(keys)
    return shares


def _divide_a_whole(draws: Floats) -> bool:
    """Whether their sum is fixed, or they are probabilities of which one falls as the others rise."""
    total = draws.sum(axis=0)
    if np.allclose(total, total[0], rtol=1e-9):
        return True
    return bool(draws.min() >= 0 and total.max() <= 1 + 1e-9 and total.var() < 0.5 * draws.var(axis=1).sum())


def _with_range(found: GuessedInput, draws: Floats, *, is_share: bool) -> GuessedInput:
    valid = draws[np.isfinite(draws)]
    if len(valid) < 0.95 * len(draws):
        return replace(found, note=f"{1 - len(valid) / len(draws):.0%} of its draws are errors.")
    limits = np.quantile(valid, (0.025, 0.975), method="hazen")
    # Four figures, or as many more as it takes to show the width of a narrow range.
    width = limits[1] - limits[0]
    if not width:
        return found
    figures = max(4, 3 + int(np.log10(np.abs(limits).max() / width)))
    low, high = (float(f"{each:.{figures}g}") for each in limits)
    if is_share:
        note = f"95% of its draws are from {low:g} to {high:g}. It is a share of a fixed sum"
        return replace(found, note=f"{note}, so it cannot be moved alone.")
    if (base := found.base) is not None and not low <= base <= high:
        note = f"Its base-case value, {base:.4g}, is outside the 95% range of its draws. Check their formula."
        return replace(found, low=low, high=high, note=note)
    return replace(found, low=low, high=high)
