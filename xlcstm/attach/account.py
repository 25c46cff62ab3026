"""What was guessed and how surely, in words, for the console, a message box and the companion alike."""

from collections.abc import Iterator
from dataclasses import dataclass

from xlcstm.attach.guesses import Confidence, GuessedTotals, Guesses, InputRole
from xlcstm.errors import Place
from xlcstm.formula.tree import Scalar
from xlcstm.names import listing

_MOST_CELLS = 6


@dataclass(frozen=True)
class Line:
    """One guess. `confidence` is empty where nothing was found."""

    topic: str
    confidence: str
    text: str

    def __str__(self) -> str:
        return (
            f"{self.topic} ({self.confidence}): {self.text}"
            if self.confidence
            else f"{self.topic}: {self.text}"
        )


def account(guesses: Guesses) -> Iterator[Line]:
    totals = guesses.totals
    if totals.strategies:
        yield Line("Totals", totals.confidence, f"{cells_of(totals)}. {evidence_of(totals)}".strip())
        direction = f", and {totals.direction}" if totals.direction else ""
        yield Line("Comparator", "", f"{totals.comparator}. The effect is called {totals.effect}{direction}.")
        if totals.cost_unit != 1:
            text = f"By the labels, the costs are multiplied by {totals.cost_unit:,.10g} on Strategies."
            yield Line("Unit of cost", Confidence.MEDIUM, text)
        if weight := totals.severity_weight:
            text = (
                f"The model's ICER weights QALYs by {weight:g}. Here it is beside the unweighted base case."
            )
            yield Line("Severity", Confidence.MEDIUM, text)
    else:
        yield Line("Totals", "", "None found.")
    if guesses.base_case:
        yield Line("Base case", "", _base_case(guesses))
    yield _psa(guesses)
    if listed := guesses.having(InputRole.DRAWN, InputRole.PASTED, InputRole.FIXED):
        yield Line("Inputs", "", _inputs(guesses, len(listed)))
    for topic, found, otherwise in (
        ("Willingness to pay", guesses.wtp, "None found. Type it on Settings, or 50,000 is used."),
        ("Currency", guesses.currency, "None found."),
    ):
        if found:
            value = found.value if isinstance(found.value, str) else f"{found.value:,.10g}"
            yield Line(topic, found.confidence, f"{value}, from {found.place}.")
        else:
            yield Line(topic, "", otherwise)


def other_candidates(guesses: Guesses) -> Iterator[Line]:
    for totals in guesses.other_totals:
        yield Line("Other totals", "", f"{cells_of(totals)}. {evidence_of(totals)}".strip())
    if others := listing(guesses.other_switches, most=_MOST_CELLS):
        yield Line("Other switches", "", f"{others}. These are left as they were saved.")


def cells_of(totals: GuessedTotals) -> str:
    return "; ".join(f"{each.name}: {each.cost} and {each.effect}" for each in totals.strategies)


def evidence_of(totals: GuessedTotals) -> str:
    text = "; ".join(totals.evidence)
    return f"{text[0].upper()}{text[1:]}." if text else ""


def shown(value: Scalar | Place) -> str:
    """A value as it is typed in a formula."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return '"' + value.replace('"', '""') + '"'
    return f"{value:g}" if isinstance(value, float) else str(value)


def _base_case(guesses: Guesses) -> str:
    results = zip(guesses.strategies, guesses.base_case, strict=True)
    lines = [f"{each.name}: {cost:,.2f} and {effect:,.4f}" for each, (cost, effect) in results]
    return f"{'; '.join(lines)}. Are these the model's costs and effects?"


def _psa(guesses: Guesses) -> Line:
    confidence = guesses.psa_confidence
    if switches := guesses.having(InputRole.SWITCH):
        values = dict.fromkeys((shown(each.value), shown(each.psa_value)) for each in switches)
        states = " or ".join(f"{off} in the base case and {on} in a PSA" for off, on in values)
        cells = listing([each.place for each in switches], most=_MOST_CELLS)
        verb = "are" if switches[1:] else "is"
        return Line("PSA switch", confidence, f"{cells} {verb} {states}.")
    if pasted := guesses.having(InputRole.PASTED):
        example = f"such as {pasted[0].psa_value} over {pasted[0].place}"
        return Line(
            "PSA", confidence, f"There is no switch. A macro seems to paste {len(pasted)} draws, {example}."
        )
    return Line("PSA", "", "None found. For one, give inputs a row on Distributions.")


def _inputs(guesses: Guesses, listed: int) -> str:
    drawn = guesses.having(InputRole.DRAWN, InputRole.PASTED)
    ranged = sum(each.low is not None for each in drawn)
    parts = [f"{listed} on Parameters."]
    if drawn:
        parts.append(
            f"{len(drawn)} are uncertain, and {ranged} have the 95% range of their draws as Low and High."
        )
    if noted := [each.name for each in drawn if each.note]:
        parts.append(f"See the Notes there of {listing(noted, most=_MOST_CELLS)}.")
    if any(each.low is None for each in guesses.having(InputRole.FIXED)):
        parts.append("Give any other a Low and a High to put it in the one-way analysis.")
    return " ".join(parts)
