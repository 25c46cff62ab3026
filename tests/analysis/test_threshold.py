"""Thresholds against closed forms. Everyone lives one undiscounted year, at 1,000 a QALY."""

import math

import pytest

from tests.support.reports import fact
from tests.support.workbooks import small_model
from xlcstm.analysis.base_case import run_base_case
from xlcstm.analysis.breakpoints import breakpoints
from xlcstm.analysis.deterministic import run_thresholds
from xlcstm.analysis.study import run_study
from xlcstm.analysis.threshold import nearest_threshold
from xlcstm.report.grid.layout import lay_out
from xlcstm.report.sections.summary import summary_section

SETTINGS = {
    "Time horizon": 1,
    "Discount rate costs": 0,
    "Discount rate effects": 0,
    "Willingness to pay": 1000,
}


@pytest.fixture
def one_year(load):
    """A model of the parameter x, from each strategy's cost and utility."""

    def make(x, *strategies, dying=0):
        return load(
            small_model(
                SETTINGS | {"Within-cycle correction": "start"},
                States=[["State", "Initial", "Dead"], ["Well", 1], ["Dead", 0, "yes"]],
                Parameters=[["Parameter", "Value", "Low", "High"], ["x", *x]],
                Strategies=[
                    ["Strategy", "cost", "utility"],
                    *([name, *each] for name, each in zip("ABCDE", strategies, strict=False)),
                ],
                Transitions=[["From", "To", "Value"], ["Well", "Dead", dying]],
                Rewards=[
                    ["Outcome", "State", "Value"],
                    ["Cost", "Well", "cost"],
                    ["QALY", "Well", "utility"],
                ],
            )
        )

    return make


def found(model):
    table = run_thresholds(model)
    return table.threshold.tolist(), [
        below + above for below, above in zip(table.optimal_below, table.optimal_above, strict=True)
    ]


def exactly(*values):
    return pytest.approx(list(values), rel=1e-13, abs=1e-14)


@pytest.mark.parametrize(
    ("x", "cost", "thresholds", "changes"),
    [
        pytest.param((100, 0, 1000), "3 * x", [200 / 3], ["BA"], id="straight"),
        pytest.param((100, 0, 400), "x", [200], ["BA"], id="on the grid"),
        pytest.param((100, 0, 200), "x", [200], ["BA"], id="at High"),
        pytest.param((200, 0, 333), "x", [200], ["BA"], id="at the base value"),
        pytest.param((100, 400, 0), "3 * x", [200 / 3], ["BA"], id="Low above High"),
        pytest.param((1, 0, 30), "EXP(x)", [math.log(200)], ["BA"], id="curved"),
        pytest.param((0, -30, 31), "x^2", [-math.sqrt(200), math.sqrt(200)], ["AB", "BA"], id="two"),
        pytest.param((1, -3, 4), "200 + 100 * x", [0], ["BA"], id="at zero"),
        pytest.param((1, 0, 10), "IF(x < 3.21, 100, 300)", [3.21], ["BA"], id="a jump"),
        pytest.param((1, 0, 10), "x + IF(x < 3.21, 100, 300)", [3.21], ["BA"], id="a jump on a slope"),
        pytest.param((2, 1, 3), "x / 700", [140_000], ["BA"], id="far above High"),
        pytest.param((800, 700, 900), "x", [200], ["BA"], id="below Low"),
        pytest.param((800, 10, 20), "x", [200], ["BA"], id="between the range and the base value"),
        pytest.param((800, 700, 900), "x + 300", [], [], id="only at a negative price"),
        pytest.param((1, 0, 3), "100 + 100 * (1 - EXP(-x))", [], [], id="drawing level is not passing"),
    ],
)
def test_thresholds_of_a_cost(one_year, x, cost, thresholds, changes):
    assert found(one_year(x, (0, 0.5), (cost, 0.7))) == (exactly(*thresholds), changes)


def test_a_strategy_that_is_optimal_between_two_grid_points_is_found(one_year):
    model = one_year((1, 0, 1000), ("x", 0.503), ("x / 2 + 251.499", 0.503), (503, 0.503))
    assert found(model) == (pytest.approx([502.998, 503.002], rel=1e-12), ["AB", "BC"])


@pytest.mark.parametrize(
    ("cost", "window"),
    [
        pytest.param("100 + ABS(x - 30.9) * 200", [30.4, 31.4], id="a notch"),
        pytest.param("199 + (x - 30.9)^2 * 1e4", [30.89, 30.91], id="a parabola"),
        pytest.param("199 + (x - 0.9)^2 * 4", [0.4, 1.4], id="next to Low"),
        pytest.param("199 + (x - 777)^2", [776], id="beyond High"),
        pytest.param("IF(AND(x > 30.401, x < 30.402), 100, 300)", [30.401, 30.402], id="flat sides"),
        pytest.param("IF(AND(2 * x > 60.8, 2 * x < 62.8), 100, 300)", [30.4, 31.4], id="flat and scaled"),
        pytest.param("LOOKUP(x, {0,41.01,41.02}, {300,100,300})", [41.01, 41.02], id="a band of a table"),
        pytest.param("300 - 100 * EXP(1 - ((x - 30.9) / 0.5)^2)", [30.4, 31.4], id="a bell"),
        pytest.param("200 - (x - 30.4) * (x - 30.5) * (x - 32.4)", [30.4, 30.5, 32.4], id="three in one"),
        pytest.param("200 + (x - 30.9)^2", [], id="touching is not passing"),
    ],
)
def test_a_window_between_two_points_that_agree_is_found(one_year, cost, window):
    changes = ["AB", "BA", "AB"][: len(window)]
    assert found(one_year((10, 0, 100), (0, 0.5), (cost, 0.7))) == (pytest.approx(window, rel=1e-9), changes)


@pytest.fixture
def weekly(load):
    """Thirty years in which B's cost, which is 0.2 QALYs' worth at 200 a year, follows x."""

    def make(cost, **sheets):
        return load(
            small_model(
                SETTINGS | {"Time horizon": 30, "Cycle length": "1 week"},
                States=[["State", "Initial"], ["Well", 1]],
                Parameters=[["Parameter", "Value", "Low", "High"], ["x", 10, 0, 100]],
                Strategies=[["Strategy", "cost", "utility"], ["A", 0, 0.5], ["B", cost, 0.7]],
                Transitions=[["From", "To", "Value"], ["Well", "Well", 1]],
                Rewards=[
                    ["Outcome", "State", "Value"],
                    ["Cost", "Well", "cost"],
                    ["QALY", "Well", "utility"],
                ],
                **sheets,
            )
        )

    return make


def curve(formula):
    return [[row, formula.format(r=row)] for row in range(1, 2101)]


@pytest.mark.parametrize(
    ("cost", "filled", "is_blurred"),
    [
        ("MAX(time, x * age)", None, True),
        ("IF(time < x, 1, 2)", None, False),
        ("MAX(time, time * (x > 3))", None, False),
        ("INDEX(Curve!B:B, cycle + 1)", "=MIN(50, A{r} * x)", True),
        ("INDEX(Curve!B:B, cycle + 1)", "=MIN(x, A{r})", False),
    ],
)
def test_a_step_is_blurred_only_if_the_parameter_meets_time_before_it(weekly, cost, filled, is_blurred):
    model = weekly(cost, **({"Curve": curve(filled)} if filled else {}))
    assert breakpoints(model, "x").are_all_blurred == is_blurred


@pytest.mark.parametrize(
    ("cost", "filled"),
    [
        ("IF(AND(x * (time >= 0) > 30.401, x * (time >= 0) < 30.402), 100, 300)", None),
        ("INDEX(Curve!B:B, cycle + 1)", "=IF(AND(x > 30.401, x < 30.402), 100, 300) + 0 * MAX(x, A{r})"),
    ],
)
def test_a_long_model_and_a_long_table_hide_no_window_that_a_formula_states(weekly, cost, filled):
    model = weekly(cost, **({"Curve": curve(filled)} if filled else {}))
    assert found(model) == (pytest.approx([30.401, 30.402], rel=1e-9), ["AB", "BA"])


def test_the_summary_counts_a_window_as_a_change(one_year):
    study = run_study(one_year((10, 0, 100), (0, 0.5), ("100 + ABS(x - 30.9) * 200", 0.7)))
    assert "changes within the range" in fact(lay_out(summary_section(study, "")), "One-way analysis")


def test_a_threshold_next_to_invalid_values_is_found(one_year):
    model = one_year((0.5, 0.1, 0.6), (0, 0.5), ("x * 200 / 0.999", 0.7), dying="x * 1.0005")
    assert found(model) == (exactly(0.999), ["BA"])


def test_no_threshold_is_given_where_the_model_is_invalid_or_a_utility_exceeds_1(one_year):
    assert found(one_year((0.5, 0.1, 0.6), (0, 0.5), ("x * 100", 0.7), dying="x")) == ([], [])
    assert found(one_year((0.6, 0.5, 0.7), (0, 0.5), (700, "x"))) == ([], [])
    assert found(one_year((0.6, 0.5, 0.7), (0, 0.5), (450, "x"))) == (exactly(0.95), ["AB"])


@pytest.mark.parametrize(
    ("base", "cost", "thresholds"),
    [
        pytest.param(1, "IF(x <= 2, 100, IF(x < 3, 1/0, 300))", [2], id="rising into a gap"),
        pytest.param(4, "IF(x <= 2, 100, IF(x < 3, 1/0, 300))", [3], id="falling into it"),
        pytest.param(1, "200 + 1 / (x - 2.3)", [2.3], id="a pole"),
        pytest.param(1, "IF(ABS(x - 2.5) < 0.5, 1/0, 100)", [], id="the same on both sides"),
    ],
)
def test_a_change_across_invalid_values_is_at_their_nearer_edge(one_year, base, cost, thresholds):
    model = one_year((base, 0, 5), (0, 0.5), (cost, 0.7))
    assert found(model) == (pytest.approx(thresholds, rel=2e-5), ["BA"] * len(thresholds))


def test_twins_give_no_threshold(one_year):
    assert found(one_year((1, 0, 10), ("x * 0.1 * 3", 0.5), ("x * 0.3", 0.5))) == ([], [])


def test_the_table_says_whether_a_threshold_is_within_the_range(one_year):
    table = run_thresholds(one_year((0, -30, 3), (0, 0.5), ("x^2", 0.7)))
    assert table[["parameter", "base", "within_range"]].to_numpy().tolist() == [
        ["x", 0, True],
        ["x", 0, False],
    ]


@pytest.mark.parametrize("base", [0, 0.001, 150, 1e6])
def test_a_parameter_needs_no_range(one_year, base):
    assert [nearest_threshold(one_year((base,), (0, 0.5), ("3 * x", 0.7)), "x")] == pytest.approx(
        [200 / 3], rel=1e-12
    )


def test_a_pair_is_compared_whatever_the_others_do(one_year):
    model = one_year((100,), (0, 0.5), ("x", 0.7), (0, 0.9))
    assert nearest_threshold(model, "x") is None
    assert [nearest_threshold(model, "x", pair) for pair in ((1, 0), (0, 1))] == exactly(200, 200)


def test_the_nearest_of_several_is_given(one_year):
    assert [nearest_threshold(one_year((-1, -30, 30), (0, 0.5), ("x^2", 0.7)), "x")] == exactly(
        -math.sqrt(200)
    )


def test_at_the_threshold_of_a_real_model_the_icer_is_the_willingness_to_pay(load):
    model = load(small_model({"Willingness to pay": 2000, "Time horizon": 40}))
    for key in ("price", "rr", "p_sick"):
        value = nearest_threshold(model, key)
        assert run_base_case(model.with_values({key: value})).comparisons[1].icer == pytest.approx(
            2000, rel=1e-11
        )


def test_a_horizon_changes_the_decision_at_a_whole_cycle(load):
    sheets = small_model({"Time horizon": "years", "Willingness to pay": 2000})
    sheets["Parameters"] = [
        ["Parameter", "Value", "Low", "High"],
        *sheets["Parameters"][1:],
        ["years", 10, 1, 12],
    ]
    model = load(sheets)
    best = [run_base_case(model.with_values({"years": years})).optimal for years in range(1, 13)]
    assert found(model) == (pytest.approx([best.index(1)], rel=1e-8), ["UsualNew"])
