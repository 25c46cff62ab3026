"""Warnings about distributions that can be drawn from, but may not be what the analyst meant."""

from collections.abc import Collection, Iterator
from contextlib import suppress

from xlcstm.analysis.sampling.drift import has_drifted
from xlcstm.analysis.sampling.forms import BUILDERS, ImpossibleArguments, marginal_of
from xlcstm.analysis.sampling.marginals import Gamma, Lognormal, Marginal
from xlcstm.analysis.sampling.reading import DistributionTable
from xlcstm.errors import Finding, InputError
from xlcstm.formula.tree import Variable
from xlcstm.model import Distribution, Form, Formula, key_of

TOPIC = "Distributions"

# A value is far from a centre if it is beyond both of any pair: a share of its size, and so many SDs.
_FAR = ((0.1, 0.5), (0.02, 3.0))
# The SD of a skewed distribution can dwarf a gross error, so for those a factor counts too.
_FACTOR = 2.0
# Another form is offered only if its centre is within this share of the value, as after rounding.
_FITS = 0.03


def plausibility_warnings(reading: DistributionTable) -> Iterator[Finding]:
    model = reading.model
    calibrated = model.posterior.parameters if model.posterior else ()
    uncertain = {*reading.rows, *calibrated}
    for key, row in reading.rows.items():
        if key in calibrated:
            text = f"{reading.name(key)} is drawn from the calibration's posterior, not this distribution."
            yield Finding(TOPIC, text, row.place)
        else:
            texts = (_replaced(reading, row, uncertain), _off_centre(reading, row))
            yield from (Finding(TOPIC, text, row.place) for text in texts if text)
    for pair in model.correlations:
        if pair.first in calibrated or pair.second in calibrated:
            text = "This correlation is not used, since a calibrated parameter is drawn from the posterior."
            yield Finding(TOPIC, text, pair.value.place)
    if uncertain.intersection(_names_in(reading, model.settings.wtp)):
        text = "The willingness to pay depends on an uncertain parameter; the PSA uses its base-case value."
        yield Finding(TOPIC, text, model.settings.wtp.place)


def is_far(value: float, marginal: Marginal) -> bool:
    return is_far_from(
        value, marginal.centres(), marginal.moments()[1], isinstance(marginal, Gamma | Lognormal)
    )


def is_far_from(value: float, centres: Collection[float], sd: float, is_skewed: bool = False) -> bool:
    nearest = min(max(value, min(centres)), max(centres))
    gap, size = abs(value - nearest), max(abs(value), abs(nearest))
    if is_skewed and gap > size * (1 - 1 / _FACTOR):
        return True
    return any(gap > share * size and gap > sds * sd for share, sds in _FAR)


def _base_value(reading: DistributionTable, key: str) -> float | None:
    try:
        return reading.evaluator.number(reading.model.parameters[key].value)
    except InputError:
        return None


def _names_in(reading: DistributionTable, formula: Formula) -> list[str]:
    return sorted(node.key for node in reading.model.reached_from([formula]) if isinstance(node, Variable))


def _replaced(reading: DistributionTable, row: Distribution, uncertain: Collection[str]) -> str | None:
    """What is lost when a draw takes the place of a formula."""
    model, key = reading.model, row.parameter
    names = _names_in(reading, model.parameters[key].value)
    opening = f"Each draw of {reading.name(key)} replaces a Value that"
    hint = "To keep that, put the distribution on a part of the formula, or on a multiplier."
    if any(name in strategy.overrides for name in names for strategy in model.strategies):
        return f"{opening} differs by strategy. {hint}"
    if _base_value(reading, key) is None:
        return f"{opening} is not one fixed number, such as one that changes over time. {hint}"
    others = [name for name in names if name in uncertain and not _together(row, reading.rows.get(name))]
    if others:
        listed = ", ".join(map(reading.name, others))
        return f"{opening} is computed from {listed}, whose draws then no longer reach it. {hint}"
    return None


def _together(row: Distribution, other: Distribution | None) -> bool:
    """A Dirichlet's last Value is often 1 less the others, and the draws keep that."""
    if other is None or not (row.form.is_joint or (row.form is Form.SAMPLES and row.group)):
        return False
    return (row.form, key_of(row.group)) == (other.form, key_of(other.group))


def _off_centre(reading: DistributionTable, row: Distribution) -> str | None:
    value, marginal = _base_value(reading, row.parameter), reading.marginals[row.parameter]
    if value is None:
        return None
    if not is_far(value, marginal):
        return _drifted(reading, row, value) if has_drifted(reading, row, value) else None
    text = (
        f"The distribution of {reading.name(row.parameter)} has a mean of {marginal.moments()[0]:,.6g}, "
        f"far from its Value of {value:,.6g}."
    )
    family, gaps = row.form.partition("(")[0], {}
    for form in (form for form in BUILDERS if form.startswith(f"{family}(")):
        with suppress(ImpossibleArguments):
            other = marginal_of(form, reading.numbers[row.parameter])
            if not is_far(value, other):
                gaps[form] = _gap(value, form, other)
    if gaps and min(gaps.values()) <= _FITS:
        return f"{text} Did you mean {min(gaps, key=gaps.__getitem__)}?"
    return f"{text} Check its arguments against {row.form}."


def _drifted(reading: DistributionTable, row: Distribution, value: float) -> str:
    name, mean = reading.name(row.parameter), reading.marginals[row.parameter].moments()[0]
    hint = "bring the distribution up to date"
    hint += "" if row.form is Form.SAMPLES else f", or write its arguments in terms of {name}"
    return (
        f"The Value of {name} is {value:,.6g}, but its distribution has a mean of {mean:,.4g} and does not "
        f"follow the Value, so the PSA and the base case differ. If the Value was changed, {hint}."
    )


def _gap(value: float, form: Form, marginal: Marginal) -> float:
    """The distance to the nearest centre, as a share of the value. A wide distribution is no nearer."""
    mean, sd = marginal.moments()
    centres = (mean,) if "mean" in form.argument_names else marginal.centres()
    return min(abs(value - centre) for centre in centres) / (abs(value) or sd or 1)
