"""Versions of a model share the values that they have in common, and no others."""

import numpy as np
import pytest

from tests.support.random_models import random_model
from xlcstm.compiler import memo
from xlcstm.compiler.graph import Graph
from xlcstm.engines import outcome_model
from xlcstm.formula.values import CYCLE


def doubled(shared, numbers):
    graph = Graph(memo=shared)
    return graph.product([graph.series(CYCLE, np.array(numbers)), graph.scalar(2.0)]).known


def test_a_value_is_worked_out_once_until_the_memo_is_full(monkeypatch):
    monkeypatch.setattr(memo, "_MOST", 2000)
    shared = memo.Memo()
    first = doubled(shared, [1.0, 2.0])
    assert doubled(shared, [1.0, 2.0]) is first
    assert doubled(shared, [1.0, 3.0]).number.ravel().tolist() == [2, 6]
    doubled(shared, np.arange(2000.0))
    assert doubled(shared, [1.0, 2.0]) is not first


@pytest.mark.parametrize("seed", range(5))
def test_a_version_gives_the_same_after_others_as_by_itself(load, seed):
    def costs(model, key):
        return outcome_model(model.with_values({key: 0.011})).compile([]).totals(np.empty((0, 1))).cost

    used = load(random_model(seed))
    keys = list(used.parameters)[:4]
    for key, after_others in zip(keys, [costs(used, key) for key in keys], strict=True):
        np.testing.assert_array_equal(after_others, costs(load(random_model(seed)), key))
