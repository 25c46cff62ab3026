"""Properties of every operator and function, on seeded random arguments of every kind and shape."""

import math
import pickle
import random
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from tests.formula.evaluation import SHEET, evaluate, value_of
from xlcstm.formula.functions import FUNCTIONS, registry
from xlcstm.formula.functions.arrays import SIZE_ARGUMENTS
from xlcstm.formula.grid import rearranged
from xlcstm.formula.operators import binary, unary
from xlcstm.formula.rewrite import NEXT_CYCLE
from xlcstm.formula.tree import CellError
from xlcstm.formula.values import CYCLE, DRAW, FIRST_REFUSAL, STAY, Kind, Value, along, of_kind, pick, where

pytestmark = pytest.mark.filterwarnings("error")

NUMBERS = [0.0, 1.0, 2.0, 3.0, -1.0, 0.5, 0.1, 0.7, 2.6]
ODDITIES = [1e308, -1e308, 1e-310, 1e17, True, False, None, "", "a", "B", "*", "2", ">1", "<>a", "1,5"]
ODDITIES += [CellError.NA, CellError.DIV0]

OPERATORS = {
    sign: (partial(binary, sign), 2) for sign in ("+", "-", "*", "/", "^", "&", "=", "<>", "<", ">=")
}
OPERATORS |= {f"unary {sign}": (partial(unary, sign), 1) for sign in "-+%"}
NAMES = [*OPERATORS, *sorted(set(FUNCTIONS) - {NEXT_CYCLE})]


def random_value(generator, extent):
    shape = (*extent, generator.choice([1, 2]), 1, generator.choice([1, 1, 3]))
    choices = NUMBERS if generator.random() < 0.6 else NUMBERS * 2 + ODDITIES
    cells = value_of([[generator.choice(choices)] for _ in range(math.prod(shape))])
    value = rearranged(cells, lambda array: array.reshape(shape))
    return replace(value, is_range=extent != (1, 1) or generator.random() < 0.2)


def random_calls(name, count):
    generator = random.Random(name)
    extents = [(1, 1), (3, 1), (3, 1), (1, 3), (2, 2), (2, 1)]
    for _ in range(count):
        if name in OPERATORS:
            apply, size = OPERATORS[name]
            yield apply, [random_value(generator, generator.choice(extents)) for _ in range(size)]
            continue
        function, usual, arguments = FUNCTIONS[name], generator.choice(extents), []
        for position in range(
            generator.randint(function.least, min(function.most, len(function.arguments) + 2))
        ):
            extent = usual if function.takes_range(position) else (1, 1)
            chance = generator.random()
            extent = generator.choice(extents) if chance < 0.1 else extent
            value = None if chance > 0.95 else random_value(generator, extent)
            arguments.append(narrowed(value, 0, 0) if position < SIZE_ARGUMENTS.get(name, 0) else value)
        yield function.apply, arguments


def narrowed(value, cycle, draw):
    def cut(array):
        array = array[:, :, [cycle]] if array.shape[CYCLE] > 1 else array
        return array[..., [draw]] if array.shape[DRAW] > 1 else array

    return value and rearranged(value, cut)


def element(value, index):
    return int(pick(value.kinds, index)), value.at(index)


@pytest.mark.parametrize("name", NAMES)
def test_a_batch_gives_exactly_what_its_elements_give_one_by_one(name):
    for apply, arguments in random_calls(name, 25 if name in FUNCTIONS and FUNCTIONS[name].ranges else 6):
        batch = apply(*arguments)
        assert batch.number.dtype == np.float64 and np.isfinite(batch.number).all()
        assert (
            np.broadcast_shapes(batch.number.shape, batch.kinds.shape, batch.texts.shape)
            == batch.number.shape
        )
        for axis in (CYCLE, STAY, DRAW):
            assert batch.number.shape[axis] <= max(
                [1, *(each.number.shape[axis] for each in arguments if each)]
            )
        for cycle, draw in [(0, 0), (1, 1), (0, 2)]:
            alone = apply(*(narrowed(each, cycle, draw) for each in arguments))
            assert alone.extent == batch.extent
            for place in np.ndindex(batch.extent):
                assert element(alone, (*place, 0, 0, 0)) == element(batch, (*place, cycle, 0, draw))


@pytest.mark.parametrize("name", [name for name in NAMES if name in OPERATORS or FUNCTIONS[name].most])
def test_a_refused_cell_gives_a_refusal_unless_its_value_does_not_matter(name):
    generator = random.Random(1)
    for apply, arguments in random_calls(name, 25 if name in FUNCTIONS and FUNCTIONS[name].ranges else 4):
        arguments = [narrowed(each, 0, 0) or value_of(1) for each in arguments]
        position = generator.randrange(len(arguments))
        given = arguments[position]
        cell = np.arange(given.number.size).reshape(given.number.shape) == generator.randrange(
            given.number.size
        )
        outcomes = []
        for stand_in in [of_kind(Kind.REFUSED), *map(value_of, [0, 1, 2, "a", CellError.NA])]:
            arguments[position] = replace(where(cell, stand_in, given), is_range=given.is_range)
            outcomes.append(apply(*arguments))
        for place in np.ndindex(outcomes[0].extent):
            refused, *others = (element(outcome, (*place, 0, 0, 0)) for outcome in outcomes)
            # Which error it is may depend on the cell, so long as it is one.
            errors = all(kind >= Kind.NULL for kind, _ in [refused, *others])
            assert refused[0] >= FIRST_REFUSAL or errors or set(others) == {refused}


@pytest.mark.parametrize(
    "text",
    [
        "x^y + y^2 + 2^x + EXP(x) * LN(y)",
        "SUM(x * A2:A7 * {1,3,7,9}) + STDEV(x, y, B2:B7) + NPV(x, E2:E7)",
        "SUM(MMULT(x * TRANSPOSE(B2:B7), y / E2:F7)) + SUMPRODUCT(x^A2:A7, B2:B7)",
        'SUMIFS(y * B2:B7, A2:A7, ">" & 80 * x)',
        "VLOOKUP(x * 90, y * A2:B7, 2) + XLOOKUP(x * 9, F2:F7 * y, B2:B7, 0, -1)",
        "SUM(MINVERSE(MUNIT(2) - {0.3,0.1;0.2,0.4} * x)) + TREND(B2:B7^y, ABS(E2:F7)^x, {40,4})",
        "CORREL(A2:A7^x, B2:B7) + BINOM.INV(500, x * 0.9, y * 0.9) + SUM(SEQUENCE(3, 2, x, y))",
        "SURV_GENGAMMA(y, x, y, x - 0.5) + SURV_WEIBULL(x, y, 2) + APPLY_HR(x, y)",
    ],
)
def test_a_draw_is_the_same_to_the_bit_in_a_batch_of_any_width(text, monkeypatch):
    x, y = np.random.default_rng(1).uniform(0.01, 1, (2, 67))
    y[::5] = 0.5

    def numbers(draws):
        return evaluate(text, SHEET, x=along(DRAW, x[draws]), y=along(DRAW, y[draws])).number.ravel().tolist()

    together = numbers(slice(None))
    assert len(set(together)) > 20
    assert together == [number for draw in range(len(x)) for number in numbers([draw])]
    monkeypatch.setattr(registry, "_WORKING_NUMBERS", 100)
    assert together == numbers(slice(None))


@pytest.mark.parametrize("limit", [0.0, 0.3, -0.3, 1e-15, 1e300])
@pytest.mark.parametrize("step", [0, 1e-16, 2e-15, 1e-14, 1e-12])
def test_many_numbers_near_a_limit_compare_as_each_does_alone(limit, step):
    numbers = np.resize(limit + (abs(limit) or 1e-295) * step * np.arange(-4, 5), 200)
    for sign in ("=", "<", ">="):
        alone = [
            binary(sign, along(DRAW, each), along(DRAW, np.array([limit]))).at() for each in numbers[:9, None]
        ]
        together = binary(sign, along(DRAW, numbers), along(DRAW, np.array([limit])))
        assert together.number.ravel()[:9].tolist() == alone


def test_a_lookup_by_cycle_and_draw_in_a_table_with_a_header():
    ages = np.arange(60.0).reshape(1, 1, -1, 1, 1) + np.linspace(0, 40, 9)
    found = evaluate("VLOOKUP(age, A:B, 2)", SHEET, age=Value(ages))
    expected = [max(row[:2] for row in SHEET[1:] if row[0] <= age)[1] for age in ages.flat]
    assert found.kind is None and found.text is None
    assert found.number.shape == ages.shape
    assert found.number.ravel().tolist() == expected


def test_functions_can_go_to_another_process():
    assert pickle.loads(pickle.dumps(FUNCTIONS["SUM"].apply))(value_of([[1, 2]])).at() == 3


def test_searches_in_keys_that_vary_by_draw_agree_with_reading_down_the_column():
    generator = np.random.default_rng(2)
    columns, keys = generator.integers(0, 9, (7, 400)), generator.integers(-1, 10, 400)
    columns[:, ::2].sort(axis=0)
    names = {"keys": Value(columns.reshape(7, 1, 1, 1, -1) * 1.0), "key": along(DRAW, keys * 1.0)}
    searches = ["MATCH(key, keys, 0)", "XMATCH(key, keys, -1)", "XMATCH(key, keys, 1)"]
    found = [evaluate(text, **names) for text in searches]
    for draw, (key, column) in enumerate(zip(keys, columns.T.tolist(), strict=True)):
        below, above = [each for each in column if each <= key], [each for each in column if each >= key]
        nearest = [key, max(below, default=None), min(above, default=None)]
        expected = [column.index(each) + 1 if each in column else CellError.NA for each in nearest]
        assert [value.at((0, 0, 0, 0, draw)) for value in found] == expected
