"""The decision problem, which is all that an analysis knows of a model."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import ClassVar, Self

from xlcstm.errors import Finding
from xlcstm.formula.tree import BuiltIn, Link, Literal, Variable
from xlcstm.model.formula import Formula
from xlcstm.model.settings import DecisionSettings
from xlcstm.model.structure import Parameter, Strategy
from xlcstm.model.subgroups import Subgroup
from xlcstm.model.trial import TrialCurves
from xlcstm.model.uncertainty import Correlation, Distribution, Posterior, Prior, Scenario, Target
from xlcstm.names import COST


@dataclass(frozen=True, eq=False, repr=False)
class DecisionProblem:
    """What a model of any type says, with no tie to its workbook but the places in its messages.

    Each model type is a subclass, which adds its own description.
    """

    # Whether the totals are another file's, which may be for a cohort and at any discount rate.
    has_file_scale: ClassVar[bool] = False

    settings: DecisionSettings
    strategies: tuple[Strategy, ...]
    parameters: Mapping[str, Parameter]
    _: KW_ONLY
    distributions: tuple[Distribution, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    scenarios: tuple[Scenario, ...] = ()
    targets: tuple[Target, ...] = ()
    priors: tuple[Prior, ...] = ()
    # The columns of Strategies, by key: the name as written and the column's number.
    columns: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    # The model of the whole population has `subgroups`, and the model within one of them has `subgroup`.
    subgroups: tuple[Subgroup, ...] = ()
    subgroup: Subgroup | None = None
    subgroup_columns: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    # What `Link` nodes point to.
    workings: Mapping[str, Formula] = field(default_factory=dict)
    # A scenario's or a what-if's values. They act on a parameter as a strategy does, and before a subgroup.
    overrides: Mapping[str, Formula] = field(default_factory=dict)
    # Set when `Use calibration` is on; the parameters then hold the best fit.
    posterior: Posterior | None = None
    # Set when a formula calls SURV_KM or SURV_FIT.
    trial: TrialCurves | None = None
    findings: tuple[Finding, ...] = ()

    @property
    def strategy_names(self) -> tuple[str, ...]:
        return tuple(strategy.name for strategy in self.strategies)

    @property
    def outcomes(self) -> tuple[str, ...]:
        """Cost and the effect, then any others."""
        return COST, self.settings.effect

    @property
    def layers(self) -> list[Mapping[str, Formula]]:
        """The overrides that lie between a strategy's and a parameter's Value, the topmost first."""
        return [self.subgroup.overrides, self.overrides] if self.subgroup else [self.overrides]

    @property
    def populations(self) -> list[Self]:
        """The model within each of its subgroups or, if it has none, itself."""
        return [self.within(each) for each in self.subgroups] or [self]

    def within(self, subgroup: Subgroup) -> Self:
        return replace(self, subgroups=(), subgroup=subgroup)

    def differs_by_subgroup(self, formulas: Iterable[Formula]) -> bool:
        """Whether any of the formulas may depend on the subgroup."""
        names: set[Variable | BuiltIn | Link] = set()
        for each in self.subgroups:
            names.update(map(Variable, each.overrides), map(Link, each.workings))
            names.update([BuiltIn("age")] if each.start_age else [])
        return bool(names) and not names.isdisjoint(self.reached_from(formulas))

    def under(self, scenario: Scenario) -> Self:
        model = replace(
            self,
            settings=scenario.settings,
            overrides={**self.overrides, **scenario.overrides},
            workings={**self.workings, **scenario.workings},
        )
        return model.within(self.subgroup) if self.subgroup else model

    def with_values(self, values: Mapping[str, float]) -> Self:
        """The model with these numbers in the Value cells of the parameters with these keys."""
        parameters = dict(self.parameters)
        for key, number in values.items():
            old = parameters[key]
            parameters[key] = replace(old, value=Formula.of_number(number, old.value.place))
        return replace(self, parameters=parameters)

    @property
    def own_draws(self) -> tuple[str, ...]:
        """The keys of the uniform draws that the model's formulas make themselves in a PSA."""
        return ()

    def in_psa(self) -> Self:
        """The model as a PSA runs it."""
        return self

    def as_written(self) -> Self:
        """The model with its calls of trial curves back in place of their formulas and coefficients."""
        if self.trial is None:
            return self
        added = self.trial.coefficients
        return replace(
            self,
            parameters={key: each for key, each in self.parameters.items() if key not in added},
            distributions=tuple(each for each in self.distributions if each.parameter not in added),
            workings={**self.workings, **self.trial.calls},
        )

    def own_inputs(self) -> Mapping[str, Formula | str]:
        """A type's inputs beyond states, rewards and transitions, by keys that fingerprints fix."""
        return {}

    def formulas(self) -> list[Formula]:
        """The cells that make the totals, and the settings; Parameters and Strategies aside."""
        inputs = (*vars(self.settings).values(), *self.own_inputs().values())
        subgroups = [self.subgroup] if self.subgroup else self.subgroups
        own = (formula for each in subgroups for formula in (each.weight, each.start_age))
        return [each for each in (*inputs, *own) if isinstance(each, Formula)]

    def structural_formulas(self) -> list[Formula]:
        """The formulas that set the size of a run, so that each of their values is compiled on its own."""
        return []

    def utilities(self) -> list[Formula]:
        """The formulas whose values mean nothing above 1."""
        return []

    def labels(self) -> set[str]:
        """The analyst's own names for things, as results show them."""
        return {
            *self.strategy_names,
            *(name for each in self.parameters.values() for name in (each.name, each.label)),
            *(each.name for each in self.scenarios),
            *(each.name for each in self.subgroups),
            *(each.group for each in self.distributions),
        }

    def reached_from(
        self, formulas: Iterable[Formula], short_cut: Callable[[str], Formula | None] | None = None
    ) -> Iterator[Variable | BuiltIn | Link]:
        """Each name and working that the formulas may depend on, in any strategy and branch, once.

        `short_cut` may give a formula to go through in place of a working.
        """
        pending, seen, variables = list(formulas), set[object](), set[str]()
        workings = None if self.subgroups else self.workings
        while pending:
            for node in pending.pop().leaves:
                # A key is far quicker to hash than its node.
                if type(node) is Link:
                    if node.key in seen:
                        continue
                    seen.add(node.key)
                    if working := (short_cut and short_cut(node.key)) or (workings and workings[node.key]):
                        pending.append(working)
                        yield node
                        continue
                elif type(node) is Literal:
                    continue
                elif type(node) is Variable:
                    if node.key in variables:
                        continue
                    variables.add(node.key)
                elif type(node) is BuiltIn and node not in seen:
                    seen.add(node)
                else:
                    continue
                pending += self.meanings(node)
                yield node

    def meanings(self, node: Variable | BuiltIn | Link) -> list[Formula]:
        """The formulas for which a name may stand, in any strategy and subgroup."""
        if isinstance(node, BuiltIn):
            return []
        if isinstance(node, Link):
            if not self.subgroups:
                return [self.workings[node.key]]
            aged = (each.workings[node.key] for each in self.subgroups if node.key in each.workings)
            return [self.workings[node.key], *aged]
        layers = [*self.layers, *(each.overrides for each in self.strategies)]
        layers += [each.overrides for each in self.subgroups]
        formulas = [layer[node.key] for layer in layers if node.key in layer]
        if node.key in self.parameters:
            formulas.append(self.parameters[node.key].value)
        return formulas
