"""Models from outside the catalogue, on which R0 is easily got wrong."""

import math

import numpy as np
import pytest
import sympy as sp

import epikit as ek

pytestmark = pytest.mark.filterwarnings("error")

VIRUS = "-> x : 10; x -> : 0.1*x; x -> y : 0.01*x*v; y -> : 0.5*y; v -> : 5*v; "


def model(text, infected="I", initial=None, new=None, **parameters):
    return ek.Model(
        text.replace(";", "\n"),
        infected=list(infected),
        parameters=parameters,
        initial=initial or {"S": 0.99, "I": 0.01},
        new_infections=new,
    )


def power(p):
    return model("S -> I : b*S*I^p; I -> S : g*I", b=3, g=1, p=p)


@pytest.mark.parametrize("p", [0.5, 0.97, 0.999999])
@pytest.mark.parametrize(
    "ask",
    [ek.r0, ek.r0_formula, ek.sensitivity, ek.next_generation,
     lambda m: ek.invasion_number(m, {"S": 1}), lambda m: ek.jacobian(m, {"S": 1, "I": 0}),
     lambda m: ek.threshold(m, "b", (0.1, 1))],
)  # fmt: skip
def test_an_infinite_slope_has_no_r0(ask, p):
    with pytest.raises(ek.NoAnswerError, match=r"no derivative|slope is infinite"):
        ask(power(p))


@pytest.mark.parametrize(("p", "value", "formula"), [(1, 3, "b/g"), (1.01, 0, "0"), (3, 0, "0")])
def test_a_power_of_one_or_more(p, value, formula):
    assert ek.r0(power(p)) == pytest.approx(value, rel=1e-9, abs=0)
    assert ek.invasion_number(power(p), {"S": 1}) == pytest.approx(value, rel=1e-9, abs=0)
    assert str(ek.r0_formula(power(p))) == formula


def test_the_power_itself_has_no_index():
    indices = ek.sensitivity(power(1))
    assert [indices["b"], indices["g"]] == pytest.approx([1, -1])
    assert math.isnan(indices["p"])
    assert "jumps" in indices.reasons["p"]


@pytest.mark.parametrize(
    ("shape", "slope"),
    [("I/(1 + sqrt(I))", 1), ("I*(1 + I^0.01)", 1), ("(I/(S + I))^1.5", 0), ("I^3", 0),
     ("log(1 + 2*I)", 2), ("1 - 0.5^I", math.log(2)), ("min(S, I)", 1), ("I if I > 0 else 0", 1),
     ("I*(1 + floor(2*I))", 1), ("I % 0.5", 1)],
)  # fmt: skip
def test_incidence_of_any_shape_gives_its_slope_at_zero(shape, slope):
    sis = model(f"S -> I : 3*S*({shape}); I -> S : I")
    assert ek.r0(sis) == pytest.approx(3 * slope, rel=1e-9, abs=0)
    assert float(ek.r0_formula(sis)) == pytest.approx(3 * slope, rel=1e-9, abs=0)
    assert ek.equilibria(sis)[0].eigenvalues == pytest.approx([3 * slope - 1])


@pytest.mark.parametrize(
    ("shedding", "infected", "textbook"),
    [("-> v : 20*y", "yv", 8), ("-> v : 20*y/(1 + y)", "yv", 8), ("-> v : 20*y + v", "yv", 10),
     ("-> w : 20*y; w -> v : w; w -> : w", "ywv", 4)],
)  # fmt: skip
def test_shedding_comes_with_the_splitting_that_leaves_it_out(shedding, infected, textbook):
    with pytest.warns(ek.ModelWarning, match=r"new_infections=\{'y': '0.01\*v\*x'\}"):
        value = ek.r0(model(VIRUS + shedding, infected, {"x": 100}))
    assert 1 < value < textbook
    advised = model(VIRUS + shedding, infected, {"x": 100}, {"y": "0.01*v*x"})
    assert ek.r0(advised) == pytest.approx(textbook)


def test_infected_vectors_are_not_taken_for_shedding():
    text = "S -> I : 2*S*y; I -> S : I; -> y : 8*I*(1 - y); y -> : y"
    assert ek.r0(model(text, "Iy")) == pytest.approx(4)


@pytest.mark.parametrize(
    "text",
    ["S -> I : b*(1 + a*cos(t))*S*I; I -> S : I",
     "S -> I : b*(1 + c*cos(t))*S*I; I -> S : I; c = 2*a",
     "-> S : (1 + a*cos(t))*(S + I); S -> : S; I -> : I; S -> I : b*S*I"],
)  # fmt: skip
def test_a_season_of_no_amplitude_is_constant(text):
    still, b = model(text, b=3, a=0), sp.Symbol("b")
    assert [ek.r0(still), ek.r0(still, period=2 * math.pi)] == pytest.approx([3, 3])
    assert ek.r0_formula(still) == b
    assert ek.equilibrium_formulas(still)[-1]["S"] == 1 / b
    endemic = ek.equilibria(still)[-1]
    assert (endemic.state["S"], endemic.stability) == (pytest.approx(1 / 3), "stable")


@pytest.mark.parametrize(
    "prey",
    ["-> S : S*(1 - (S + I)/10); S -> : S*P/(1 + S); -> P : 0.5*S*P/(1 + S)",
     "-> S : S; S -> : S*P; -> P : S*P"],
)  # fmt: skip
def test_a_cycle_without_infection_is_named(prey):
    text = prey + "; P -> : 0.2*P; S -> I : 0.3*S*I; I -> : I"
    with pytest.raises(ek.NoAnswerError, match="S and P go round a cycle"):
        ek.r0(model(text, initial={"S": 1, "P": 1}))


def test_numbers_stay_as_typed_in_a_formula():
    text = "-> S : 0.35; S -> : m*S; S -> I : b*S*I; I -> : (g + 0.143)*I"
    formula = ek.r0_formula(model(text, b=1, g=1, m=1))
    assert sp.sstr(formula, full_prec=False) == "0.35*b/(m*(g + 0.143))"


def test_a_sweep_passes_over_a_missing_r0_and_over_nothing_else(monkeypatch):
    assert ek.r0_map(power(1), p=[0.9, 1, 1.1]).values == pytest.approx([np.nan, 3, 0], nan_ok=True)

    def faulty(changed, *_, **__):
        if changed.parameters["b"] > 2:
            raise ek.ModelError("another fault")
        return 1.5

    monkeypatch.setattr("epikit.reproduction._vary.r0", faulty)
    with pytest.raises(ek.ModelError, match="another fault"):
        ek.r0_map(power(1), b=[1, 3])
    with pytest.raises(ek.ModelError, match="another fault"):
        ek.threshold(power(1), "b", (1, 3))


@pytest.mark.parametrize(
    "control",
    ["S -> R : u*S", "S -> R : 0.9*u*S/(1 + S)", "S -> R : w*S; w = 2*u",
     "S -> R : u*S; R -> S : u*R"],
)  # fmt: skip
def test_a_control_that_is_switched_off_leaves_the_plain_model(control):
    sir = model("S -> I : b*S*I; I -> R : g*I; " + control, b=3, g=2, u=0)
    assert ek.disease_free(sir)["S"] == pytest.approx(1)
    assert ek.r0(sir) == pytest.approx(1.5)
    assert str(ek.r0_formula(sir)) == "b/g"
    assert ek.sensitivity(sir)["g"] == pytest.approx(-1)


@pytest.mark.parametrize(
    "rest",
    ["S -> V : u*S; V -> R : 0.1*V", "S -> V : u*S; V -> I : 0.2*V*I",
     "S -> Q : S*I; Q -> R : Q; I -> R : u*I"],
)  # fmt: skip
def test_a_compartment_that_starts_empty_and_is_never_filled_stays_empty(rest):
    sir = model("S -> I : b*S*I; I -> R : g*I; " + rest, b=3, g=2, u=0)
    assert ek.r0(sir) == pytest.approx(1.5)
    assert ek.disease_free(sir)["S"] == pytest.approx(1)


def test_a_family_of_states_is_refused_with_the_initial_one():
    text = "S -> I : 2*S*I; V -> I : 0.4*V*I; I -> R : I"
    for question in (ek.r0, ek.r0_formula):
        with pytest.raises(ek.NoAnswerError, match="family.*at=.*{'S': 0.4, 'V': 0.6}"):
            question(model(text, initial={"S": 0.4, "V": 0.6}))


def test_a_total_whose_weights_hold_parameters_stays_out_of_the_formula():
    """Mosquitoes whose births just replace them, as in Wonham et al. (2004)."""
    text = (
        "-> L : d*(m + l)/m*(S + I); L -> : l*L; L -> S : m*L; S -> : d*S; I -> : d*I;"
        "S -> I : a*S*B; -> B : a*I*(1 - B); B -> : g*B"
    )
    start = {"S": 30, "L": 30 * 0.029 / 0.068}
    formula = ek.r0_formula(model(text, "IB", start, a=0.09, g=0.143, m=0.068, l=1.191, d=0.029))
    assert sp.simplify(formula**2 - sp.sympify("30*a**2/(d*g)")) == 0


@pytest.mark.parametrize("force", ["sqrt(I*A)", "min(I, A)", "max(I, A)"])
def test_a_rate_with_slopes_but_no_derivative_has_no_r0(force):
    for question in (ek.r0, ek.r0_formula):
        with pytest.raises(ek.NoAnswerError, match="no derivative"):
            question(model(f"S -> I : 9*S*{force}; I -> A : I; A -> S : A", "IA"))


def test_a_rate_per_person_is_not_taken_for_immigration():
    with pytest.raises(ek.NoAnswerError, match="factor I missing"):
        ek.r0(model("S -> I : S*I; I -> R : g", g=0.5))


@pytest.mark.parametrize(
    "text",
    ["I' = b*(1 - I - R)*I - g*I; R' = g*I", "-> I : b*S*I; I -> R : g*I; S = 1 - I - R",
     "I' = b*S*I - g*I; R' = g*I; S = 1 - I - R", "I' = b*(N - I)*I/N - g*I; N' = -0.1*I"],
)  # fmt: skip
def test_eliminating_the_susceptible_leaves_r0_as_it_was(text):
    reduced = model(text, initial={"I": 0.1} | ({"N": 1} if "N'" in text else {}), b=3, g=2)
    assert ek.r0(reduced) == pytest.approx(1.5)
    assert str(ek.r0_formula(reduced)) == "b/g"


def test_an_environment_that_looks_like_a_stage_of_infection_is_queried():
    cholera = ek.Model(
        "S' = -0.5*S*W\nI' = 0.5*S*W - g*I\nW' = g*(I - W)",
        infected=["I", "W"],
        parameters={"g": 0.25},
        initial={"S": 1, "W": 5},
    )
    with pytest.warns(ek.ModelWarning, match="If W is not a number of hosts"):
        ek.r0(cholera)
    assert ek.r0(cholera, at={"S": 1}) == pytest.approx(0.5 / 0.25)


def test_vaccination_that_leaves_nobody_susceptible_is_named():
    campaign = ek.Model(
        "S -> I : 0.5*S*I\nI -> R : 0.25*I\nS -> R : 0.01*S", infected=["I"], initial={"S": 1}
    )
    for _ in range(2):  # the second answer is remembered, and so is the doubt about it
        with pytest.warns(ek.ModelWarning, match="S empties in the end") as caught:
            assert ek.r0(campaign) == 0
        assert [x.filename for x in caught] == [__file__]
    assert ek.r0(campaign, at={"S": 1}) == pytest.approx(0.5 / 0.25)
