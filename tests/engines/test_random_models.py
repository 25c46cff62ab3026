"""Properties that hold of any model, tried on seeded random ones."""

import pickle
import random

import numpy as np
import pytest

from tests.engines.by_hand import ByHand
from tests.support.random_models import FORMAT_2_SEEDS, random_model
from xlcstm.compiler.evaluator import Evaluator
from xlcstm.engines import Engine, run_cohort
from xlcstm.engines.cohort import stepping
from xlcstm.engines.rewards import sizing

SEEDS = [*range(24), *FORMAT_2_SEEDS]


def cost_and_effect(model):
    outcomes = ("Cost", model.settings.effect)
    return {run.name: [run.total(outcome) for outcome in outcomes] for run in run_cohort(model).strategies}


def scaled_parameters(model, count, seed):
    evaluator = Evaluator(model)
    base = {key: value for key in model.parameters if (value := evaluator.parameter(key))}
    factors = np.random.default_rng(seed).uniform(0.7, 1.1, (len(base), count))
    return list(base), np.array(list(base.values()))[:, None] * factors


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engine_agrees_with_full_matrices(load, seed):
    model = load(random_model(seed))
    for strategy, run in enumerate(run_cohort(model).strategies):
        by_hand = ByHand(model, strategy)
        np.testing.assert_allclose(run.trace, by_hand.cohort.sum(axis=2), atol=1e-13)
        for outcome in model.outcomes:
            assert run.total(outcome) == pytest.approx(by_hand.total(outcome), rel=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_cohort_is_conserved_and_follows_the_reported_probabilities(load, seed):
    for run in run_cohort(load(random_model(seed))).strategies:
        np.testing.assert_allclose(run.trace.sum(axis=1), 1, atol=1e-13)
        assert run.trace.min() >= 0
        following = np.zeros_like(run.trace[1:])
        for (source, target), probability in run.probabilities.items():
            following[:, target] += run.trace[:-1, source] * probability
        np.testing.assert_allclose(following, run.trace[1:], atol=1e-13)


@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_order_of_rows_changes_nothing(load, seed):
    sheets = random_model(seed)
    expected = cost_and_effect(load(sheets))
    for name in ("States", "Strategies", "Transitions", "Rewards"):
        header, *rows = sheets[name]
        sheets[name] = [header, *random.Random(seed).sample(rows, len(rows))]
    for strategy, totals in cost_and_effect(load(sheets)).items():
        assert totals == pytest.approx(expected[strategy], rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_batch_gives_what_each_set_gives_alone(load, seed):
    model = load(random_model(seed))
    keys, values = scaled_parameters(model, 12, seed)
    totals = Engine(model, keys).totals(values)
    assert totals.valid.any()
    for column in np.flatnonzero(totals.valid)[:3]:
        alone = cost_and_effect(model.with_values(dict(zip(keys, values[:, column], strict=True))))
        batched = np.column_stack([totals.cost[:, column], totals.effect[:, column]])
        np.testing.assert_allclose(batched, list(alone.values()), rtol=1e-11)


@pytest.mark.parametrize("seed", SEEDS)
def test_how_a_batch_is_split_changes_no_bit(load, seed):
    model = load(random_model(seed))
    keys, values = scaled_parameters(model, 41, seed)
    engine = Engine(model, keys)
    whole = engine.totals(values)
    copy = pickle.loads(pickle.dumps(engine))
    parts = [copy.totals(part) for part in np.split(values, [1, 3, 10, 26], axis=1)]
    np.testing.assert_array_equal(np.hstack([part.cost for part in parts]), whole.cost)
    np.testing.assert_array_equal(np.hstack([part.effect for part in parts]), whole.effect)


@pytest.mark.parametrize("seed", [*SEEDS[:12], *FORMAT_2_SEEDS])
def test_the_longer_frames_of_a_few_draws_change_no_bit(load, monkeypatch, seed):
    monkeypatch.setattr(sizing, "_LONGEST", 3)
    monkeypatch.setattr(sizing, "_WIDEST", 16)
    model = load(random_model(seed))
    keys, values = scaled_parameters(model, 16, seed)
    engine = Engine(model, keys)
    whole = engine.totals(values)
    monkeypatch.setattr(stepping, "_FEW", 0)
    parts = [engine.totals(part) for part in np.split(values, [2, 6], axis=1)]
    np.testing.assert_array_equal(np.hstack([part.cost for part in parts]), whole.cost)
    np.testing.assert_array_equal(np.hstack([part.effect for part in parts]), whole.effect)


@pytest.mark.parametrize("window", [1, 4])
@pytest.mark.parametrize("seed", [*SEEDS[:12], *FORMAT_2_SEEDS])
def test_short_windows_give_the_same_results(load, monkeypatch, seed, window):
    model = load(random_model(seed))
    keys, values = scaled_parameters(model, 5, seed)
    run, totals = run_cohort(model), Engine(model, keys).totals(values)
    monkeypatch.setattr(sizing, "_LONGEST", window)
    np.testing.assert_allclose(Engine(model, keys).totals(values).cost, totals.cost, rtol=1e-12)
    for whole, windowed in zip(run.strategies, run_cohort(model).strategies, strict=True):
        np.testing.assert_allclose(windowed.trace, whole.trace, atol=1e-14)
        assert windowed.total("Cost") == pytest.approx(whole.total("Cost"), rel=1e-12)
        for pair, probabilities in whole.probabilities_by_stay.items():
            np.testing.assert_allclose(windowed.probabilities_by_stay[pair], probabilities)
