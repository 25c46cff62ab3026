"""The inputs of a hand-built model's PSA as the analyst knows them: the listed cells, not each RAND()."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from xlcstm.analysis.psa.result import Psa
from xlcstm.analysis.sampling import Input
from xlcstm.analysis.sampling.plausibility import TOPIC, is_far_from
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines.spreadsheet import cell_draws
from xlcstm.errors import Finding
from xlcstm.formula.values import Floats
from xlcstm.model.spreadsheet import SpreadsheetModel

_STANDARD_ERRORS, _FEWEST_DRAWS = 3, 30


def with_listed_cells(psa: Psa) -> Psa:
    """The PSA with each listed parameter that varies among its inputs. Any other model's is left as it is."""
    model = psa.model
    if not isinstance(model, SpreadsheetModel):
        return psa
    sources = {each.key: each.source for each in psa.inputs}
    listed = [pair for pair in zip(psa.inputs, psa.values, strict=True) if pair[0].key in model.parameters]
    # Inputs that follow the same draw are not independent, so their sources become one.
    joined = {source: source for source in sources.values()}
    for key, draws, followed in cell_draws(model, list(sources), psa.values):
        if np.ptp(draws[psa.valid]) > 0:
            own = {joined[sources[each]] for each in followed}
            joined = {source: min(own) if one in own else one for source, one in joined.items()}
            listed.append(
                (Input(key, model.parameters[key].name, None, (), "", min(own), is_cell=True), draws)
            )
    inputs = tuple(
        replace(each, source=joined[each.source], group=each.group or model.groups.get(each.key, ""))
        for each, _ in listed
    )
    values = np.array([row for _, row in listed]).reshape(-1, psa.draws)
    cells = {each.key: row[psa.valid] for each, row in listed if each.is_cell}
    return replace(psa, inputs=inputs, values=values, findings=(*psa.findings, *_off_centre(model, cells)))


def _off_centre(model: SpreadsheetModel, cells: Mapping[str, Floats]) -> Iterator[Finding]:
    """As when a Value has been changed, but not the mean of the draws that are pasted over it."""
    evaluator = Evaluator(model)
    for key, draws in cells.items():
        value, mean, sd = evaluator.parameter(key), float(draws.mean()), float(draws.std())
        error = _STANDARD_ERRORS * sd / np.sqrt(len(draws))
        centres = [each + by for each in (mean, float(np.median(draws))) for by in (-error, error)]
        if value is not None and len(draws) >= _FEWEST_DRAWS and is_far_from(value, centres, sd):
            parameter = model.parameters[key]
            text = (
                f'The draws of "{parameter.name}" have a mean of {mean:,.4g}, far from its {value:,.6g} '
                "in the base case. So the PSA and the base case differ. Check what the model draws it from."
            )
            yield Finding(TOPIC, text, parameter.value.place)
