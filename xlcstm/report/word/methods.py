"""The decision problem and the methods, in sentences that follow from the model and from what was run."""

from collections.abc import Iterator

from xlcstm.analysis.base_case import BaseCase
from xlcstm.analysis.psa import Psa
from xlcstm.analysis.study import Study
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.model import DecisionProblem, StateModel
from xlcstm.names import listing
from xlcstm.report.charts.lettering import counted
from xlcstm.report.document import Column, Section
from xlcstm.report.numbers import VALUE, Units
from xlcstm.report.word.model_types import own_methods
from xlcstm.report.word.values import number_of, value_text


def problem_section(base: BaseCase) -> Section:
    model, units, names = base.model, Units.of(base), base.model.strategy_names
    section = Section("problem", "Decision problem", "base", "Decision problem")
    outcomes = f"the costs and {units.effects_in_text}"
    if len(names) > 1:
        section.line(
            f"The evaluation compares {outcomes} of {len(names)} strategies: {listing(names)}. The "
            f"comparator is {names[model.settings.comparator]}. The question is which has the greatest net "
            f"benefit at a willingness to pay of {units.price(base.wtp)}."
        )
    else:
        section.line(
            f"The evaluation gives {outcomes} of one strategy, {names[0]}, and compares it with none."
        )
    section.facts(_scope(base))
    if any(each.description for each in model.strategies):
        section.heading("Strategies")
        rows = [[each.name, each.description] for each in model.strategies]
        section.table([Column("Strategy"), Column("Description")], rows)
    return section


def methods_section(study: Study) -> Section:
    section = Section("methods", "Methods", "base", "Methods")
    if own := [each for each in own_methods(study.base) if each[0] != "Currency"]:
        section.line(
            "The trace is the share of the cohort in each state, with a row for the start and one after each "
            "of n cycles. Costs and effects, the rewards, are weighted, discounted and summed over rows."
        )
        section.facts(own)
    section.facts([*_evidence(study.model), *_decision(study.base), *_uncertainty(study)])
    return section


def _scope(base: BaseCase) -> Iterator[tuple[str, str]]:
    model, units, evaluator = base.model, Units.of(base), Evaluator(base.model)
    if model.subgroups:
        names = "; ".join(each.name for each in model.subgroups)
        yield "Population", f"{counted(len(model.subgroups), 'subgroup')}: {names}."
    if isinstance(model, StateModel):
        ages = {number_of(Evaluator(each), each.settings.start_age) for each in model.populations}
        if None not in ages and any(ages):
            ends = sorted(age or 0 for age in ages)
            span = " to ".join(dict.fromkeys(map(VALUE.text, (ends[0], ends[-1]))))
            yield "Age at the start", f"{span} years" + ", by subgroup" * (len(ages) > 1) + "."
        timeline = evaluator.timeline
        longest = " in the subgroup with the longest" * model.differs_by_subgroup(
            [model.settings.time_horizon]
        )
        years = VALUE.text(round(timeline.cycles * timeline.cycle_length, 2))
        yield "Time horizon", f"{years} year{'s' * (years != '1')}{longest}."
    others = [Units(effect=each).effects_in_text for each in model.outcomes[2:]]
    less = f" Less is better, so increments count {units.increments}." * units.averts
    yield "Effect", f"{units.effects}.{less}" + f" The model also counts {listing(others)}." * bool(others)
    if model.settings.currency:
        yield "Currency", model.settings.currency


def _evidence(model: DecisionProblem) -> Iterator[tuple[str, str]]:
    if model.trial and model.trial.in_use:
        curves = "; ".join(
            f"{each.endpoint}, {each.arm_name}: {each.model.label if each.model else 'Kaplan–Meier'}"
            for each in model.trial.in_use
        )
        fitted = any(each.model for each in model.trial.in_use)
        how = " Models are fitted by maximum likelihood, and their coefficients are multinormal." * fitted
        yield "Curves from trial data", f"The base case uses these. {curves}.{how}"
    if model.posterior:
        names = listing([model.parameters[key].name for key in model.posterior.parameters])
        yield (
            "Calibration",
            f"The base case has the best fit of {names} to {counted(len(model.targets), 'target')}, and a "
            "probabilistic analysis draws from their joint posterior.",
        )


def _decision(base: BaseCase) -> Iterator[tuple[str, str]]:
    if len(base.rows) > 1:
        yield (
            "Cost-effectiveness",
            "The analysis is fully incremental. Dominated and extendedly dominated strategies are set "
            "aside, and each of the others has its incremental cost-effectiveness ratio (ICER) against the "
            "next cheaper one. The optimal strategy has the greatest net monetary benefit (NMB).",
        )
    if base.model.subgroups:
        yield (
            "Subgroups",
            "The model is run for each, and the whole population's totals are their weighted mean.",
        )
    if base.weighting:
        yield "Severity", "Results with a severity weight are given apart. The base case is unweighted."


def _uncertainty(study: Study) -> Iterator[tuple[str, str]]:
    if psa := study.psa:
        yield "Probabilistic sensitivity analysis (PSA)", _sampling(psa)
    if sensitivity := study.sensitivity:
        count = counted(len(sensitivity.curves), "parameter")
        text = f"One at a time, {count} went from low to high while the others kept their base-case values."
        if grid := sensitivity.two_way:
            text += f" {grid.first.label} and {grid.second.label} were also varied together."
        yield "Deterministic sensitivity analysis", text
    if study.scenarios:
        yield (
            "Scenarios",
            f"The base case was run again under {counted(len(study.scenarios.cases), 'scenario')}.",
        )
    if study.curve_choice:
        yield "Choice of curves", "The base case was run again with each other survival model in turn."
    if psa:
        yield "Value of information", _information(study, psa)
    scenarios = study.scenarios or (psa and psa.scenario_psa)
    analyses = {"probabilistic": psa, "one-way": sensitivity, "scenario": scenarios}
    if lacking := [name for name, result in analyses.items() if result is None]:
        yield "Not done", f"This report has no {' or '.join(lacking)} analysis."


def _sampling(psa: Psa) -> str:
    model = psa.model
    text = f"The model was run for {counted(psa.draws, 'draw')}, from seed {psa.seed}."
    if psa.inputs:
        text += f" Each draw varies {counted(len(psa.inputs), 'parameter')}."
    if model.own_draws:
        text += " The model file's own formulas turn random numbers into values."
    elif len({each.source for each in psa.inputs}) == len(psa.inputs) > 1:
        text += " They are drawn independently."
    elif len(psa.inputs) > 1:
        text += " Those that share a joint distribution or a correlation are drawn together."
    if psa.scenario_psa:
        text += " Each scenario was run on the same draws."
    if psa.invalid_draws:
        text += (
            f" The model was not valid in {counted(psa.invalid_draws, 'draw')}, which the results leave out."
        )
    return text


def _information(study: Study, psa: Psa) -> str:
    settings, evaluator = study.model.settings, Evaluator(study.model)
    text = (
        "The expected value of perfect information (EVPI) is the mean of each draw's greatest net benefit, "
        "less the greatest mean net benefit."
    )
    if study.voi:
        text += " That of single parameters and groups (EVPPI) is estimated by regression on the draws."
    if psa.population and settings.population and settings.decision_years:
        people, years = (
            value_text(evaluator, each) for each in (settings.population, settings.decision_years)
        )
        text += f" Values for the population are for {people} people a year over {years} years."
        text = f"{text} {Units.of(psa).population_note}".rstrip()
    return text
