"""A short digest of a model's inputs, which changes when its results or their labels may.

Stored workbooks hold fingerprints, so the keys and words in `_Schema` are fixed, whatever the classes and
fields come to be called. A new input gets a new key, whose value is None while the input is at its default.

Schema 1 depends on the order of rows, and leaves out the state that a transition is from. Schema 2 has that
state, and depends on the order only where it has a meaning.
"""

import decimal
import hashlib
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache

from xlcstm.formula import tree
from xlcstm.formula.patterns import BRANCHES, Pattern, leaves_of
from xlcstm.formula.values import FIXED_SIZE
from xlcstm.model.formula import Copy, Formula
from xlcstm.model.model import Model, StateModel
from xlcstm.model.partitioned import PartitionedSettings
from xlcstm.model.problem import DecisionProblem
from xlcstm.model.settings import DecisionSettings, Settings
from xlcstm.model.structure import Measure, Parameter, Reward, State, Strategy, Transition
from xlcstm.model.subgroups import Subgroup
from xlcstm.model.trial import TrialData
from xlcstm.model.uncertainty import Correlation, Distribution, Form, Posterior, Prior, Scenario, Target

SCHEMA = 2
_LENGTH = 16
_PART_LENGTH = 32
# LibreOffice saves 15 digits, rounding the shortest decimal form rather than the binary value.
_AS_SAVED = decimal.Context(prec=15, rounding=decimal.ROUND_HALF_UP)
# A bool is also an int, and an error is also a str.
_KINDS = ((bool, "bool"), (int, "int"), (tree.CellError, "CellError"), (str, "str"), (type(None), "NoneType"))

# A digest or a formula. None leaves the key out.
_Part = str | Formula | None


def fingerprint(model: DecisionProblem, schema: int = SCHEMA) -> str:
    """The digest of the inputs. It ignores where cells are, how formulas are spelt, and a 16th digit."""
    return _fingerprint(model, schema, ordered=schema == 1)


def cache_key(model: DecisionProblem) -> str:
    """A fingerprint that also changes with the order of rows, since results in memory go by position."""
    return _fingerprint(model, 2, ordered=True)


def covered_formulas(model: DecisionProblem) -> list[Formula]:
    """The inputs that a fingerprint covers, and the workings that they reach."""
    schema = _Schema(model, {}, SCHEMA, ordered=True)
    schema.model()
    return schema.formulas.digested


def data_fingerprint(data: TrialData) -> str:
    """The digest of trial data. A fit's own last digits may differ between machines, so none is covered."""
    endpoints = []
    for endpoint in data.endpoints:
        parts = [scalar(endpoint.name), scalar(endpoint.unit)]
        for arm in endpoint.arms:
            times = (scalar(float(f"{time:.10g}")) for time in arm.times.tolist())
            parts.append(digest(scalar(arm.name), [*times, *map(scalar, arm.events.tolist())]))
        endpoints.append(digest("endpoint", parts))
    return digest("trial data", sorted(endpoints))[:_LENGTH]


def _fingerprint(model: DecisionProblem, schema: int, ordered: bool) -> str:
    # A scenario may replace settings that formulas refer to, so those formulas are read again under it.
    readings = [{}, *(each.workings for each in model.scenarios if each.workings)]
    readings += [each.workings for each in model.subgroups if each.workings][:1]
    plain, *again = (_Schema(model, each, schema, ordered).model() for each in readings)
    return digest("model", [plain, *(again if ordered else sorted(again))])[:_LENGTH]


def _without_weights(model: DecisionProblem) -> list[Formula]:
    weights = {each.weight.place for each in model.subgroups}
    return [each for each in model.formulas() if each.place not in weights]


def _text(text: str) -> str | None:
    return scalar(text) if text else None


def _choice(kind: str, word: str | None) -> str | None:
    return None if word is None else f"{kind}:{str(word)!r}"


def _list(parts: Iterable[str]) -> str | None:
    return digest("list", listed) if (listed := list(parts)) else None


class _Schema:
    def __init__(
        self, model: DecisionProblem, replaced: Mapping[str, Formula], schema: int, ordered: bool
    ) -> None:
        model = model.as_written()
        self._model, self._schema, self._ordered = model, schema, ordered
        self.formulas = FormulaDigests({**model.workings, **replaced})
        states = model.state_names if isinstance(model, StateModel) else ()
        self._states = [scalar(i if ordered else name) for i, name in enumerate(states)]
        self._strategies = [scalar(i if ordered else name) for i, name in enumerate(model.strategy_names)]

    def model(self) -> str:
        model = self._model
        states, rewards, measures = (
            (model.states, model.rewards, model.measures) if isinstance(model, StateModel) else ((), (), ())
        )
        transitions = model.transitions if isinstance(model, Model) else ()
        # When schema 1 was current, a table of subgroups that change nothing could only be the analyst's own.
        is_idle = self._schema == 1 and not model.differs_by_subgroup(_without_weights(model))
        subgroups = () if is_idle else model.subgroups
        own = {key: _text(v) if isinstance(v, str) else v for key, v in model.own_inputs().items()}
        return self._record(
            settings=self._settings(model.settings),
            states=self._rows(map(self._state, states)),
            parameters=self._mapping({key: self._parameter(row) for key, row in model.parameters.items()}),
            strategies=self._rows(map(self._strategy, model.strategies)),
            subgroups=self._rows(map(self._subgroup, subgroups)),
            transitions=self._rows(map(self._transition, transitions)),
            rewards=self._rows(map(self._reward, rewards)),
            measures=self._rows(map(self._measure, measures)),
            distributions=self._rows(map(self._distribution, model.distributions)),
            correlations=self._rows(map(self._correlation, model.correlations)),
            scenarios=self._rows(map(self._scenario, model.scenarios)),
            targets=self._rows(map(self._target, model.targets)),
            priors=self._rows(map(self._prior, model.priors)),
            overrides=self._mapping(model.overrides),
            posterior=self._posterior(model.posterior) if model.posterior else None,
            own=self._mapping(own),
            trial=data_fingerprint(model.trial.data) if model.trial else None,
        )

    def _settings(self, settings: DecisionSettings) -> str:
        return self._record(
            **(self._state_settings(settings) if isinstance(settings, Settings) else {}),
            wtp=settings.wtp,
            wtp_maximum=settings.wtp_maximum,
            wtp_step=settings.wtp_step,
            population=settings.population,
            decision_years=settings.decision_years,
            # No result that was stored with schema 1 depends on these two.
            general_qalys=settings.general_qalys if self._schema > 1 else None,
            severity_weight=settings.severity_weight if self._schema > 1 else None,
            effect=_text(settings.effect),
            effect_direction=_choice("EffectDirection", settings.effect_direction),
            comparator=self._strategies[settings.comparator] if self._strategies else None,
            draws=scalar(settings.draws),
            seed=scalar(settings.seed),
            invalid_draws=_choice("InvalidDraws", settings.invalid_draws),
            probabilistic_scenarios=scalar(True) if settings.probabilistic_scenarios else None,
            two_way=_list(map(scalar, settings.two_way or ())),
            use_calibration=scalar(settings.use_calibration),
            title=_text(settings.title),
            currency=_text(settings.currency),
        )

    def _state_settings(self, settings: Settings) -> dict[str, _Part]:
        own: dict[str, _Part] = {}
        if isinstance(settings, PartitionedSettings):
            own = {
                "mortality_floor": settings.mortality_floor,
                "crossing": _choice("Crossing", settings.crossing),
            }
        return own | {
            "time_horizon": settings.time_horizon,
            "cycle_length": settings.cycle_length,
            "start_age": settings.start_age,
            "discount_costs": settings.discount_costs,
            "discount_effects": settings.discount_effects,
            "discounting": _choice("Discounting", settings.discounting),
            "correction": _choice("Correction", settings.correction),
            "transition_rewards": _choice("TransitionTiming", settings.transition_rewards),
        }

    def _state(self, row: State) -> str:
        return self._record(
            name=_text(row.name),
            initial=row.initial,
            dead=scalar(row.dead),
            tunnel=row.tunnel,
            label=_text(row.label),
        )

    def _parameter(self, row: Parameter) -> str:
        return self._record(
            name=_text(row.name), value=row.value, low=row.low, high=row.high, label=_text(row.label)
        )

    def _strategy(self, row: Strategy) -> str:
        return self._record(name=_text(row.name), overrides=self._mapping(row.overrides))

    def _subgroup(self, row: Subgroup) -> str:
        overrides = self._mapping(row.overrides)
        return self._record(name=_text(row.name), weight=row.weight, overrides=overrides, age=row.start_age)

    def _transition(self, row: Transition) -> str:
        return self._record(
            source=self._states[row.source] if self._schema > 1 else None,
            target=self._states[row.target],
            value=row.value,
            strategies=self._some_strategies(row.strategies),
            type=_choice("TransitionType", row.type),
            given_survival=scalar(row.given_survival),
        )

    def _reward(self, row: Reward) -> str:
        return self._record(
            outcome=_text(row.outcome),
            states=self._some_states(row.states),
            value=row.value,
            strategies=self._some_strategies(row.strategies),
            per=_choice("Per", row.per),
            sources=self._some_states(row.sources),
            category=_text(row.category),
            correction=_choice("Correction", row.correction),
            discounted=None if row.discounted else scalar(False),
            limit=row.limit,
        )

    def _measure(self, row: Measure) -> str:
        return self._record(
            name=_text(row.name), states=self._some_states(row.states), among=self._some_states(row.among)
        )

    def _distribution(self, row: Distribution) -> str:
        position = None
        if row.form is Form.MULTINORMAL and not self._ordered:
            # The rows of the group are in the order of its covariance matrix.
            group = [each.parameter for each in self._model.distributions if each.group == row.group]
            position = scalar(group.index(row.parameter))
        return self._record(
            parameter=_text(row.parameter),
            form=_choice("Form", row.form),
            arguments=_list(map(self.formulas.of, row.arguments)),
            group=_text(row.group),
            position=position,
        )

    def _correlation(self, row: Correlation) -> str:
        return self._record(first=_text(row.first), second=_text(row.second), value=row.value)

    def _scenario(self, row: Scenario) -> str:
        return self._record(
            name=_text(row.name),
            settings=self._settings(row.settings),
            overrides=self._mapping(row.overrides),
        )

    def _target(self, row: Target) -> str:
        return self._record(
            measure=self._measure(row.measure),
            time=row.time,
            value=row.value,
            se=row.se,
            strategy=self._strategies[row.strategy],
        )

    def _prior(self, row: Prior) -> str:
        return self._record(parameter=_text(row.parameter), lower=row.lower, upper=row.upper)

    def _posterior(self, posterior: Posterior) -> str:
        return self._record(
            parameters=_list(map(scalar, posterior.parameters)),
            rows=digest("array", map(scalar, posterior.rows.ravel().tolist())),
        )

    def _some_states(self, indices: Iterable[int] | None) -> str | None:
        return self._rows(self._states[index] for index in indices or ())

    def _some_strategies(self, indices: Iterable[int]) -> str:
        return digest("set", sorted(self._strategies[index] for index in indices))

    def _rows(self, rows: Iterable[str]) -> str | None:
        return _list(rows if self._ordered else sorted(rows))

    def _mapping(self, parts: Mapping[str, _Part]) -> str | None:
        return self._record(**parts) if parts else None

    def _record(self, /, **parts: _Part) -> str:
        pairs = (
            f"{key!r}={self.formulas.of(part) if isinstance(part, Formula) else part}"
            for key, part in parts.items()
            if part is not None
        )
        return digest("mapping", sorted(pairs))


def digest(kind: str, parts: Iterable[str]) -> str:
    text = "\0".join([kind, *parts])
    return hashlib.sha256(text.encode("utf-8", "surrogatepass")).hexdigest()[:_PART_LENGTH]


@lru_cache(1024, typed=True)
def scalar(value: tree.Scalar | int) -> str:
    if isinstance(value, float):
        return f"{float(_AS_SAVED.create_decimal(str(value + 0.0))):.15g}"
    kind = next(name for each, name in _KINDS if isinstance(value, each))
    return f"{kind}:{str(value)!r}"


class FormulaDigests:
    """A link has the digest of what it points to, so moving a number to a cell of its own changes nothing."""

    def __init__(self, workings: Mapping[str, Formula]) -> None:
        self._workings = workings
        self._links: dict[str, str] = {}
        self.digested: list[Formula] = []

    def of(self, formula: Formula) -> str:
        self.digested.append(formula)
        self._follow(formula)
        return self._formula(formula)

    def _follow(self, root: Formula) -> None:
        """Digest the workings that a formula needs, the furthest first."""
        pending = [(key, False) for key in _links_in(root)]
        while pending:
            key, is_ready = pending.pop()
            if is_ready:
                self._links[key] = self._formula(self._workings[key])
            elif key not in self._links:
                self._links[key] = "circular"
                self.digested.append(self._workings[key])
                pending += [(key, True), *((link, False) for link in _links_in(self._workings[key]))]

    def _formula(self, formula: Formula) -> str:
        shape, leaves = _shape_and_leaves(formula)
        return self._node(shape, map(self._leaf, leaves))

    def _leaf(self, node: tree.Node) -> str:
        match node:
            case tree.Link(key):
                return self._links[key]
            case tree.Literal(value):
                return scalar(value)
            case tree.Variable(name) | tree.BuiltIn(name):
                return f"name:{name!r}"
            case tree.Refusal():
                return "Refusal"
        raise TypeError(f"The fingerprint has no rule for {node!r}.")

    def _node(self, node: tree.Node, leaves: Iterator[str]) -> str:
        if not isinstance(node, BRANCHES):
            return next(leaves)
        parts = [self._node(child, leaves) for child in tree.children(node)]
        match node:
            case tree.Unary(operator):
                return _signed(operator, parts[0])
            case tree.Operation(operators):
                joined = parts[0]
                for operator, part in zip(operators, parts[1:], strict=True):
                    joined = digest(operator, [joined, part])
                return joined
            # LibreOffice writes TRUE as TRUE().
            case tree.Call("TRUE" | "FALSE" as name, ()):
                return scalar(name == "TRUE")
            # The guard that the reader puts round a spill.
            case tree.Call("IF", (_, _, tree.Refusal(fault))) if fault.hint == FIXED_SIZE:
                return parts[1]
            case tree.Call(name):
                return digest(name, parts)
            case tree.Grid(rows):
                return digest(f"grid of {len(rows)}", parts)
        return "Omitted"


def _signed(operator: str, operand: str) -> str:
    """`-5` and `5%` are the same whether they are numbers or formulas."""
    if operator == "+":
        return operand
    # A digest has no point or sign, and is longer than a number can be.
    if len(operand) < _PART_LENGTH and operand.lstrip("-")[:1].isdigit():
        return scalar(-float(operand) if operator == "-" else float(operand) / 100)
    return digest(f"unary {operator}", [operand])


def _shape_and_leaves(formula: Formula) -> tuple[tree.Node, tuple[tree.Node, ...]]:
    """A tree like the formula's but for its leaves, and those. A copy's own tree would be slow to make."""
    if not isinstance(formula, Copy):
        return formula.tree, formula.leaves
    if isinstance(formula.pattern, Pattern):
        return formula.pattern.example, formula.leaves
    return formula.tree, leaves_of(formula.tree)


def _links_in(formula: Formula) -> list[str]:
    return [node.key for node in _shape_and_leaves(formula)[1] if isinstance(node, tree.Link)]
