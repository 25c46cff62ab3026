"""Parameters that nothing refers to."""

from collections.abc import Iterator

from xlcstm.analysis.checks.topics import UNUSED
from xlcstm.compiler.cells.ranges import variables_behind
from xlcstm.errors import Finding
from xlcstm.model import DecisionProblem


def check_unused(model: DecisionProblem) -> Iterator[Finding]:
    if model.subgroup:
        return
    formulas = model.formulas()
    for scenario in model.scenarios:
        formulas += [*model.under(scenario).formulas(), *scenario.overrides.values()]
    formulas += [each for target in model.targets for each in (target.time, target.value, target.se)]
    formulas += [each for prior in model.priors for each in (prior.lower, prior.upper)]
    formulas += [correlation.value for correlation in model.correlations]
    used = variables_behind(model, formulas)
    # A member of a Dirichlet that no formula names still shapes the others' draws.
    joint = [each for each in model.distributions if each.form.is_joint]
    groups = {each.group for each in joint if each.parameter in used}
    used |= {each.parameter for each in joint if each.group in groups}
    spreads = [f for each in model.distributions if each.parameter in used for f in each.arguments]
    spreads += [
        f for key, each in model.parameters.items() if key in used for f in (each.low, each.high) if f
    ]
    used |= variables_behind(model, spreads)
    for key, parameter in model.parameters.items():
        if key not in used:
            text = f'Parameter "{parameter.name}" is unused: no result depends on it.'
            yield Finding(UNUSED, text, parameter.value.place)
