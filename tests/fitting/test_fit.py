"""ek.fit against published values, closed forms, SciPy's distributions and simulated data."""

import io
import math
import pickle
import sys
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import epikit as ek
from epikit.fitting import _search, likelihood

pytestmark = pytest.mark.filterwarnings("error")

SIR = ek.Model(
    "S -> I : beta*S*I/N\nI -> R : gamma*I\nN = S + I + R",
    infected=["I"],
    parameters={"beta": 1.0, "gamma": 0.5},
    initial={"S": 762, "I": 1},
)
SCHOOL = pd.Series([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4], range(1, 15))
RATES = ["beta", "gamma"]
DECAY = ek.Model("A -> B : k*A", parameters={"k": 0.2}, initial={"A": 1000})
SOURCE = ek.Model("-> X : a", parameters={"a": 1.0})
COUNTS = pd.Series([12, 7, 9, 15, 11, 8], range(1, 7))


def sir_states(times, beta, gamma, start):
    def rates(t, x):
        infection = beta * x[0] * x[1] / sum(start)
        return [-infection, infection - gamma * x[1]]

    return solve_ivp(rates, (0, times[-1]), start, t_eval=times, rtol=1e-10, atol=1e-10).y


def fit_source(data=COUNTS, model=SOURCE, **options):
    return ek.fit(model, data, "-> X", ["a"], **{"starts": 1, **options})


@pytest.mark.parametrize(
    ("noise", "beta", "gamma"), [("normal", 1.6692, 0.44345), ("poisson", 1.6894, 0.47612)]
)
@pytest.mark.parametrize("guess", [1.0, 0.1])
def test_boarding_school(noise, beta, gamma, guess):
    fit = ek.fit(SIR.with_parameters(beta=guess), SCHOOL, "I", RATES, noise)
    assert fit.parameters == pytest.approx({"beta": beta, "gamma": gamma}, rel=4e-5)
    assert fit.converged and fit.model.parameters == fit.parameters
    assert fit.fitted.values == pytest.approx(
        sir_states(SCHOOL.index, beta, gamma, [762, 1])[1], 1e-3
    )
    assert fit.curve().index[[0, -1]].tolist() == [0, 14]
    assert fit.curve().iloc[200] == pytest.approx(fit.fitted[7])


def test_poisson_rate_and_its_interval_match_the_closed_form():
    fit, mean = fit_source(), COUNTS.mean()

    def drop(a):
        return COUNTS.sum() * math.log(a / mean) - 6 * (a - mean)

    ends = [optimize.brentq(lambda a: drop(a) + 1.920729, mean, end) for end in (1, 50)]
    assert fit.parameters["a"] == pytest.approx(mean)
    assert fit.intervals["a"] == pytest.approx(ends, rel=1e-4)
    assert fit.log_likelihood == pytest.approx(stats.poisson.logpmf(COUNTS, mean).sum())
    assert fit.profile("a", [12, 8]).values == pytest.approx([drop(12), drop(8)])
    assert fit.profile("a").min() < -1.92
    assert repr(fit).splitlines()[2].split() == ["a", "10.3", "7.97", "to", "13.1"]


def test_normal_noise_gives_students_interval_even_below_zero():
    data = COUNTS - 11
    model = ek.Model("x' = 0", initial={"x": 1})
    fit = ek.fit(model, data, "x", ["x"], "normal", bounds={"x": (-np.inf, np.inf)})
    assert fit.intervals["x"] == pytest.approx(
        stats.t.interval(0.95, 5, data.mean(), data.sem()), 1e-3
    )
    assert fit.residuals.values == pytest.approx(data.values - data.mean(), abs=1e-5)
    scatter = data.std(ddof=0)
    assert fit.log_likelihood == pytest.approx(stats.norm.logpdf(data, data.mean(), scatter).sum())


def test_negative_binomial_matches_a_direct_maximisation():
    def cost(logs):
        beta, gamma, k = np.exp(logs)
        mean = sir_states(SCHOOL.index, beta, gamma, [762, 1])[1]
        return -stats.nbinom.logpmf(SCHOOL, k, k / (k + mean)).sum()

    direct = optimize.minimize(cost, np.log([1.7, 0.5, 8]), method="Nelder-Mead")
    fit = ek.fit(SIR, SCHOOL, "I", RATES, "negative_binomial")
    assert list(fit.parameters.values()) == pytest.approx(np.exp(direct.x), rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-direct.fun, abs=1e-4)
    end = math.log(fit.intervals["beta"][1])
    held = optimize.minimize(lambda z: cost([end, *z]), direct.x[1:], method="Nelder-Mead")
    cutoff = 14 * math.log1p(stats.t.ppf(0.975, 12) ** 2 / 12)
    assert 2 * (held.fun - direct.fun) == pytest.approx(cutoff, abs=0.02)


def test_recovers_rates_reporting_and_the_initial_value_and_keeps_the_total():
    susceptible = sir_states(np.arange(0, 71, 2), 0.6, 0.25, [99_980, 20])[0]
    data = pd.Series(-0.3 * np.diff(susceptible), np.arange(2, 71, 2))
    fit = ek.fit(SIR.with_initial(S=99_999), data, "S -> I", [*RATES, "I", "reporting"], "normal")
    truth = {"beta": 0.6, "gamma": 0.25, "I": 20, "reporting": 0.3}
    assert fit.parameters == pytest.approx(truth, rel=1e-3)
    assert fit.model.value("N") == pytest.approx(100_000)
    assert fit.fitted.values == pytest.approx(data.values, rel=1e-3)


def test_two_series_and_a_free_total():
    states = sir_states(np.arange(12), 1.5, 0.5, [500, 4])
    data = pd.DataFrame({"well": states[0], "ill": states[1]})
    fit = ek.fit(SIR, data, ["S", "I"], [*RATES, "S", "I"], "normal", starts=1)
    assert fit.parameters == pytest.approx({"beta": 1.5, "gamma": 0.5, "S": 500, "I": 4}, 1e-4)
    assert fit.fitted.values == pytest.approx(data.values, rel=1e-4)
    assert list(fit.residuals) == list(fit.curve()) == ["well", "ill"]


def test_a_definition_and_a_fractional_order_can_be_estimated():
    from scipy.special import erfcx

    model = ek.Model(
        "x' = -k*x\nk = 1/d", parameters={"d": 2, "a": 0.7}, order="a", initial={"x": 1}
    )
    t = np.arange(1, 9) / 4
    fit = ek.fit(model, pd.Series(erfcx(t**0.5), t), "x", ["k", "a"], "normal", starts=1)
    assert fit.parameters == pytest.approx({"k": 1, "a": 0.5}, rel=1e-3)


@pytest.mark.parametrize("noise", likelihood.NOISES)
def test_intervals_cover_at_about_their_rate(noise):
    rng, t = np.random.default_rng(1), np.arange(1, 21)
    mean = -np.diff(1000 * np.exp(-0.1 * np.arange(21)))
    draws = {
        "normal": rng.normal(mean, 5, (40, 20)),
        "poisson": rng.poisson(mean, (40, 20)),
        "negative_binomial": rng.negative_binomial(3, 3 / (3 + mean), (40, 20)),
    }[noise]
    fits = [ek.fit(DECAY, pd.Series(y, t), "A -> B", ["k"], noise, starts=1) for y in draws]
    low, high = np.array([fit.intervals["k"] for fit in fits]).T
    assert ((low < 0.1) & (high > 0.1)).sum() >= 34
    spread = np.std([fit.parameters["k"] for fit in fits])
    assert np.mean(high - low) == pytest.approx(2 * 1.96 * spread, rel=0.35)


def test_the_tail_of_an_incidence_keeps_its_relative_accuracy():
    t = np.arange(1, 11)
    data = pd.Series(-np.diff(1000 * np.exp(-0.5 * np.arange(11))), t)
    fit = ek.fit(DECAY, data, "A -> B", ["k"], "normal", starts=1)
    later = np.array([20, 30, 36, 40, 80, 200])
    exact = 1000 * np.exp(-0.5 * later) * math.expm1(0.5)
    assert fit.predict(later).values == pytest.approx(exact, rel=1e-3, abs=0)


@pytest.mark.parametrize(("unit", "days"), [("", 1), ("weeks", 7), ("years", 365.25)])
def test_dates_are_turned_into_the_models_unit(unit, days):
    model = ek.Model("-> X : a", parameters={"a": 1.0}, time_unit=unit)
    dates = pd.date_range("2020-03-16", periods=6, freq="7D", tz="Europe/London")
    fit = fit_source(COUNTS.set_axis(dates), model)
    assert fit.parameters["a"] == pytest.approx(COUNTS.mean() / 7 * days)
    assert "t = 0 at 2020-03-09" in repr(fit)
    assert fit.predict(["2021-01-04"]).iloc[0] == pytest.approx(COUNTS.mean())
    assert fit.curve().values == pytest.approx(COUNTS.mean())


def test_an_index_named_after_a_unit_is_converted():
    model = ek.Model("-> X : a", parameters={"a": 1.0}, time_unit="days")
    fit = fit_source(COUNTS.rename_axis("Week"), model)
    assert fit.parameters["a"] == pytest.approx(COUNTS.mean() / 7)


@pytest.mark.parametrize(
    ("options", "exposure"),
    [
        ({"period": 1}, [1, 3, 9]),
        ({"period": 1, "label": "start"}, [3, 5, 11]),
        ({"period": 1, "origin": -1}, [3, 5, 11]),
        ({"period": "uneven"}, [1, 3, 21]),
        ({"period": 1, "reporting": 0.5}, [0.5, 1.5, 4.5]),
    ],
)
def test_the_meaning_of_an_interval(options, exposure):
    model = ek.Model("-> X : 2*a*t", parameters={"a": 1.0})
    fit = fit_source(pd.Series([30, 4, 9], [5, 1, 2]), model, **options)
    assert fit.fitted.values == pytest.approx(43 * np.array(exposure) / sum(exposure), rel=1e-5)


def test_missing_values_are_left_out_aloud():
    with pytest.warns(ek.DataWarning, match="left out: 1 of 6"):
        fit = fit_source(COUNTS.astype("Int64").mask(COUNTS == 15))
    assert fit.parameters["a"] == pytest.approx(47 / 5)
    assert fit.residuals.isna().tolist() == (COUNTS == 15).tolist()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1, 2, 3], {}, "pandas Series"),
        (COUNTS.drop(3), {}, "2 apart after 2. Pass period=1"),
        (COUNTS - 8, {}, "value at 2 is negative"),
        (COUNTS.astype(str), {}, "only numbers"),
        (COUNTS.iloc[:1], {}, "more values"),
        (COUNTS.iloc[:0], {}, "more values"),
        (COUNTS.set_axis([1, 2, 2, 3, 4, 5]), {}, "share the time 2"),
        (COUNTS.set_axis([1, 2, np.nan, 3, 4, 5]), {}, "no time"),
        (COUNTS.set_axis(list("abcdef")), {}, "numbers or dates"),
        (COUNTS.set_axis(range(6)), {}, "before the model starts"),
        (COUNTS.set_axis(range(6)), {"period": "uneven"}, "before the model starts"),
        (COUNTS.set_axis(range(2001, 2007)), {}, "origin="),
        (COUNTS, {"origin": "2020-01-01"}, "indexed by numbers"),
        (COUNTS.set_axis(pd.date_range("2020", periods=6)), {"origin": "1/2/2019"}, "year first"),
        (COUNTS, {"period": 2}, "no larger"),
        (COUNTS, {"label": "middle"}, "'start' or 'end'"),
        (pd.DataFrame({"x": COUNTS, "y": COUNTS}), {}, "each column"),
    ],
)
def test_bad_data(data, options, message):
    with pytest.raises(ek.DataError, match=message):
        fit_source(data, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"estimate": ["betta"]}, "Did you mean 'beta'"),
        ({"estimate": []}, "each name once"),
        ({"estimate": ["N"]}, "changes as the model runs"),
        ({"estimate": ["R"]}, r"with_initial\(R="),
        ({"observe": "J"}, "'J' has no value"),
        ({"observe": "S -> R"}, "no flow S -> R"),
        ({"noise": "poison"}, "Did you mean 'poisson'"),
        ({"bounds": {"beta": (2, 1)}}, "two numbers"),
        ({"bounds": {"I": (1, 2)}}, "quantity to estimate"),
        ({"reporting": 30}, "fraction"),
        ({"starts": 0}, "whole number"),
        ({"seed": None}, "whole number"),
    ],
)
def test_bad_questions(options, message):
    with pytest.raises(ek.ModelError, match=message):
        ek.fit(SIR, SCHOOL, **{"observe": "I", "estimate": RATES, **options})


def test_only_a_product_is_identified():
    model = ek.Model("A -> B : p*q*A", parameters={"p": 1, "q": 0.2}, initial={"A": 1000})
    data = pd.Series([905, 815, 745, 668, 610], range(1, 6))
    with pytest.warns(ek.DataWarning, match="cannot identify p, q:"):
        fit = ek.fit(model, data, "A", ["p", "q", "A"], starts=1)
    assert repr(fit).count("not identified") == 2
    assert 900 < fit.intervals["A"][0] < 1000 < fit.intervals["A"][1] < 1100


@pytest.mark.parametrize("guess", [0.01, 1, 300])
def test_the_reach_of_the_search_is_not_the_end_of_an_interval(guess):
    # Any a > 0 fits perfectly with b = 10.33/a, however far that is from the guess of b.
    model = ek.Model("-> X : a*b", parameters={"a": guess, "b": 1.0})
    with pytest.warns(ek.DataWarning, match="cannot identify"):
        fit = ek.fit(model, COUNTS, "-> X", ["a", "b"], starts=1)
    assert fit.intervals == {"a": (0, math.inf), "b": (0, math.inf)}


def test_a_true_bound_on_one_unknown_does_end_the_interval_of_another():
    model = ek.Model("-> X : a*b", parameters={"a": 10.0, "b": 1.0})
    with pytest.warns(ek.DataWarning, match="cannot identify"):
        fit = ek.fit(model, COUNTS, "-> X", ["a", "b"], bounds={"b": (0.5, 2)}, starts=1)
    low, high = fit_source().intervals["a"]
    assert fit.intervals["a"] == pytest.approx((low / 2, high / 0.5), rel=1e-3)


def test_random_starts_do_not_run_off_to_rates_that_are_slow_to_solve():
    tried = []

    def mean(point):
        # Right at the guess; beyond a ridge, the cost falls slowly for ever.
        tried.append(z := point[0])
        return np.full(3, 10 + z / (1 + z**2))

    unknown = likelihood.Unknown("a", 1.0, 0.0, math.inf)
    problem = likelihood.Likelihood(np.array([9.0, 10.0, 11.0]), mean, [unknown], "poisson")
    assert _search.descend_from_starts(problem, 20, 0)[0].point == pytest.approx([0], abs=1e-4)
    assert 3 < np.abs(tried).max() < math.log(2000)


def test_the_rise_alone_sets_no_upper_limit_on_r0():
    model = ek.Model(
        "S -> I : R0*gamma*S*I/763\nI -> R : gamma*I",
        parameters={"R0": 2.0, "gamma": 0.6},
        initial={"S": 762, "I": 1},
    )
    with pytest.warns(ek.DataWarning, match="cannot identify"):
        fit = ek.fit(model, SCHOOL.loc[:4], "I", ["R0", "gamma"], starts=1)
    assert fit.intervals["R0"][1] == math.inf


def test_two_equal_optima_are_both_inside_the_interval():
    model = ek.Model("-> X : 5*(a + 1/a)", parameters={"a": 2.0})
    with pytest.warns(ek.DataWarning, match="cannot identify a"):
        low, high = fit_source(COUNTS + 10, model, starts=5).intervals["a"]
    assert low < 0.3 and low * high == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (COUNTS, {"bounds": {"a": (2, 5)}}, "a sits on its bound, 5"),
        (COUNTS * 0, {}, "a sits on its bound, 0"),
        (COUNTS / 100, {}, "not whole numbers"),
        (COUNTS * 0 + 10, {"noise": "negative_binomial"}, "noise='poisson' fits as well"),
    ],
)
def test_doubts_are_said_and_shown(data, options, message):
    with pytest.warns(ek.DataWarning, match=message):
        fit = fit_source(data, **options)
    assert message in repr(fit)


def test_a_search_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(_search, "MAX_STEPS", 2)
    with pytest.warns(ek.DataWarning) as caught:
        fit = ek.fit(SIR, SCHOOL, "I", RATES, starts=1)
    assert not fit.converged and "did not converge" in str(caught[0].message)


def test_a_local_optimum_gets_no_interval_once_a_better_one_is_met():
    model = ek.Model("-> X : 9 + 0.3*sin(8*a) + 0.2*a", parameters={"a": 1.0})
    with pytest.warns(ek.DataWarning, match="cannot identify"):
        fit = fit_source(model=model)
    with pytest.raises(ek.ModelError, match="missed a better one"):
        fit.intervals.keys()
    assert "missed a better one" in repr(fit)


def test_an_epidemic_that_never_starts_is_not_called_a_fit():
    with pytest.warns(ek.DataWarning) as caught:
        ek.fit(SIR.with_initial(I=0), SCHOOL, "I", RATES, starts=1)
    assert "expects nobody" in str(caught[-1].message)


def test_the_table_escapes_text_and_remarks_on_overdispersion():
    model = ek.Model("-> X : a", parameters={"a": 1.0}, time_unit="<b>")
    page = fit_source(COUNTS * 20, model)._repr_html_()
    assert "&lt;b&gt;" in page and "too narrow" in page
    assert "too narrow" not in repr(fit_source())


@pytest.mark.parametrize("person", [True, False])
def test_the_bar_shows_only_in_a_notebook_that_a_person_is_running(person, monkeypatch):
    kernel = SimpleNamespace(get_parent=lambda: {"content": {"allow_stdin": person}})
    shell = SimpleNamespace(get_ipython=lambda: SimpleNamespace(kernel=kernel))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    monkeypatch.setattr(_search, "BAR_DELAY", 0)
    fit_source()
    assert ("Fitting" in sys.stderr.getvalue()) == person


MONTHS = pd.date_range("2023-01-01", periods=6, freq="MS")
TWICE_WEEKLY = pd.Timestamp("2024-01-01") + pd.to_timedelta([0, 3, 7, 10, 14, 17], "D")


@pytest.mark.parametrize(
    ("index", "options", "october"),
    [
        (MONTHS, {"period": "uneven", "label": "start"}, "2023-10-01"),
        (MONTHS + pd.offsets.MonthEnd(), {"period": "uneven"}, "2023-10-31"),
        (MONTHS.to_period(), {}, "2023-10-01"),
    ],
)
def test_a_calendar_month_has_its_own_length_whatever_else_is_asked(index, options, october):
    fit = fit_source(pd.Series(10 * MONTHS.days_in_month, index), **options)
    assert fit.fitted.values == pytest.approx(10 * MONTHS.days_in_month)
    assert fit.predict(october).iloc[0] == pytest.approx(310)
    assert fit.predict([october, "2023-07-31", "2023-12-31"]).iloc[0] == pytest.approx(310)
    later = pd.period_range("2024-02", periods=2, freq="M")
    assert fit.predict(later).to_dict() == pytest.approx({later[0]: 290, later[1]: 310})


def test_periods_say_what_they_cover_even_with_gaps():
    weeks = pd.period_range("2024-01-01", periods=9, freq="W")[[0, 1, 2, 5, 6, 8]]
    assert fit_source(COUNTS.set_axis(weeks)).parameters["a"] == pytest.approx(COUNTS.mean() / 7)


def test_uneven_intervals_are_not_guessed_in_silence():
    data = pd.Series([40, 30, 40, 30, 40, 30], TWICE_WEEKLY)
    with pytest.warns(ek.DataWarning, match="first count began.*3 days.*origin="):
        fit_source(data, period="uneven")
    with pytest.warns(ek.DataWarning, match="last count ended"):
        fit_source(70 - data, period="uneven", label="start")
    with pytest.warns(ek.DataWarning, match="all the time since the origin, 31"):
        fit_source(data + [270, 0, 0, 0, 0, 0], period="uneven", origin="2023-12-01")
    fit = fit_source(data[:4], period="uneven", origin="2023-12-28")
    assert fit.predict(data[4:]).values == pytest.approx([40, 30])
    assert fit.predict("2024-01-08").values == pytest.approx([40])
    assert fit.predict("2024-03-01", period=2).values == pytest.approx([20])
    with pytest.raises(ek.DataError, match="Pass period="):
        fit.predict("2024-03-01")


@pytest.mark.parametrize("guess", [1e-3, 1e-18])
def test_a_guess_of_the_wrong_magnitude(guess):
    model = ek.Model(
        "S -> I : beta*S*I\nI -> R : gamma*I",
        parameters={"beta": guess, "gamma": 0.4},
        initial={"S": 1e9, "I": 30},
    )
    data = pd.Series([30, 44, 61, 95, 130, 201, 288, 410, 620, 880, 1310, 1900])
    [rate], _ = optimize.curve_fit(lambda t, r: 30 * np.exp(r * t), data.index, data, [0.4])
    with pytest.warns(ek.DataWarning, match="cannot identify beta, gamma"):
        fit = ek.fit(model, data, "I", RATES, "normal", starts=1)
    assert fit.model.value("beta*S - gamma") == pytest.approx(rate, rel=1e-3)


def test_the_top_of_a_ridge_is_reached_when_the_likelihood_is_huge():
    # Growth that speeds up: no SIR does that, so the best has gamma = 0 and is logistic.
    t = np.arange(1, 121)
    noise = np.random.default_rng(0).lognormal(0, 0.3, len(t))
    data = pd.Series((3000 * np.exp(0.01 * t + 1e-4 * t**2) * noise).round(), t)

    def cost(logs):
        beta, start = np.exp(logs)
        ill = 8e7 / (1 + (8e7 / start - 1) * np.exp(-beta * np.arange(121)))
        return -stats.poisson.logpmf(data, np.diff(ill)).sum()

    best = optimize.minimize(cost, np.log([0.02, 1e5]), method="Nelder-Mead", tol=1e-7)
    model = SIR.with_initial(S=8e7 - 1000, I=1000).with_parameters(beta=0.5, gamma=0.25)
    with pytest.warns(ek.DataWarning, match="gamma sits on its bound"):
        fit = ek.fit(model, data, "S -> I", [*RATES, "I"], starts=1, bounds={"gamma": (1e-9, 1)})
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=0.02)


def test_running_totals_are_not_taken_for_a_flow_in_silence():
    with pytest.warns(ek.DataWarning) as caught:
        ek.fit(SIR, SCHOOL.cumsum(), "S -> I", RATES, starts=1)
    assert "look like running totals" in str(caught[0].message)


def test_a_fraction_for_each_series_and_sums_of_flows():
    model = ek.Model("-> X : a\n-> Y : 2*a\n-> D : a", parameters={"a": 1.0})
    data = pd.DataFrame({"cases": [9] * 4, "deaths": [10] * 4}, range(1, 5))
    observe = ["-> X + -> Y", "-> D"]
    for reporting in ([0.3, 1], {"cases": 0.3}):
        fit = ek.fit(model, data, observe, ["a"], reporting=reporting, starts=1)
        assert fit.parameters == pytest.approx({"a": 10}) and fit.reporting == [0.3, 1]
    fit = ek.fit(model, data, observe, ["a", "reporting_cases"], reporting=[0.9, 1], starts=1)
    assert fit.parameters == pytest.approx({"a": 10, "reporting_cases": 0.3})
    assert fit.fitted.values == pytest.approx(data.values)
    with pytest.raises(ek.ModelError, match="only reporting_cases, reporting_deaths"):
        ek.fit(model, data, observe, ["reporting"], reporting=[0.9, 1])
    with pytest.raises(ek.ModelError, match="not a sum of flows"):
        ek.fit(model, data, ["-> X + Y", "-> D"], ["a"])


def test_a_fit_can_be_pickled():
    fit = ek.fit(SIR, SCHOOL, "I", RATES, "negative_binomial", starts=1)
    copy = pickle.loads(pickle.dumps(fit))
    assert copy.profile("beta", [1.6]).equals(fit.profile("beta", [1.6]))
    assert copy.residuals.equals(fit.residuals)


def test_a_trial_leaves_the_warning_filters_alone():
    # They are shared by all threads.
    def mean(point):
        assert warnings.filters is filters
        return np.ones(2)

    filters = warnings.filters
    assert likelihood.Likelihood(np.ones(2), mean, [], "poisson").cost(np.ones(0)) == 4


@pytest.mark.parametrize(
    ("index", "unit", "name", "times"),
    [
        (pd.Index([0, 0.5, 4], name="month"), "days", "X", [0, 15.21875, 121.75]),
        (MONTHS[:3].to_period(), "days", "X", [0, 31, 59]),
        (MONTHS[:3], "months", "X", [0, 31 / 30.4375, 59 / 30.4375]),
        (pd.to_timedelta([0, 7, 14], "D"), "weeks", "X", [0, 1, 2]),
        (["2024-01-01", "2024-01-08", "2024-01-15"], "", "-> X", [7, 14, 21]),
    ],
)
def test_plot_and_fit_share_one_time_axis(index, unit, name, times):
    model = ek.Model("-> X : a", parameters={"a": 1.0}, initial={"X": 1}, time_unit=unit)
    data = pd.Series([1 + 2 * t if name == "X" else 14 for t in times], index, name=name)
    fit = ek.fit(model, data, name, ["a"], "normal", starts=1)
    assert fit.parameters["a"] == pytest.approx(2)
    for points in (data, fit.data.rename("seen")):
        [ax] = ek.plot(ek.simulate(model, 130), data=points).axes
        assert ax.lines[-1].get_xdata() == pytest.approx(times)
