import numpy as np
import pytest
from scipy.optimize import brentq

import epikit as ek

SIR = ek.models.sir(beta=0.5, gamma=0.25).with_initial(S=999, I=1)


@pytest.mark.parametrize("r0", [0, 0.5, 1, 1 + 1e-7, 1.01, 2, 1e4])
@pytest.mark.parametrize("cases", [1, 7])
def test_sir(r0, cases):
    model = SIR.with_parameters(beta=r0 / 4).with_initial(I=cases)
    assert ek.extinction_probability(model) == pytest.approx(max(r0, 1) ** -cases, rel=1e-10)


def test_host_and_vector():
    model = ek.Model(
        "-> V : 0.3*H\n H -> : 0.05*H\n -> H : 0.15*V\n V -> : 0.1*V", infected=["H", "V"]
    )
    assert ek.extinction_probability(model.with_initial(H=1)) == pytest.approx(0.238095, abs=1e-6)
    assert ek.extinction_probability(model.with_initial(V=1)) == pytest.approx(0.466667, abs=1e-6)


def test_stages_make_extinction_rarer():
    text = "S -> A : 2*S*(A + B + C)/1000 \n A -> B : 3*A \n B -> C : 3*B \n C -> R : 3*C"
    model = ek.Model(text, infected=["A", "B", "C"], initial={"S": 999, "A": 1})
    exact = brentq(lambda q: (1 + 2 * (1 - q) / 3) ** -3 - q, 0, 0.9)
    assert ek.extinction_probability(model) == pytest.approx(exact)


def test_a_case_may_die_while_latent():
    text = "-> E : 3*I \n E -> I : 2*E \n E -> : E \n I -> : I"
    model = ek.Model(text, infected=["E", "I"], initial={"E": 1})
    assert ek.extinction_probability(model) == pytest.approx(1 / 3 + 2 / 3 / 2)


def test_a_strain_that_cannot_spread_beside_one_that_can():
    text = "-> A : 4*A \n A -> : A \n -> B : B \n B -> : B"
    model = ek.Model(text, infected=["A", "B"], initial={"B": 2})
    assert ek.extinction_probability(model) == pytest.approx(1)
    assert ek.extinction_probability(model.with_initial(A=1)) == pytest.approx(0.25)


def test_arrival_among_the_immune():
    assert ek.extinction_probability(SIR, at={"S": 750, "R": 250}) == pytest.approx(2 / 3)


def test_groups_agree_with_random_runs():
    model = ek.Model(
        "S[i] -> I[i] : 0.05*S[i]*sum(C[i, j]*I[j]/N[j] for j) \n I[i] -> R[i] : 0.25*I[i]\n"
        "N[i] = S[i] + I[i] + R[i]",
        groups=["young", "old"], infected=["I"], parameters={"C": [[12, 3], [2, 5]]},
        initial={"S": [400, 599], "I": [0, 1]},
    )  # fmt: skip
    minor = ek.stochastic(model, [500], 3000)["R"] < 100
    assert ek.extinction_probability(model) == pytest.approx(np.mean(minor), abs=0.03)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (SIR.with_initial(I=0), "no initial cases"),
        (SIR.with_initial(I=0.01), "whole individuals"),
        (SIR.with_initial(S=0.99), "counts"),
        (SIR.with_parameters(beta="1 + cos(t)"), "depend on time"),
        (SIR.with_parameters(gamma=0), "never ends"),
        (ek.Model("I' = 2*I - I^2", new_infections={"I": "2*I"}, initial={"I": 1}), "flows"),
        (
            ek.Model("-> I : 3*I\n I -> : 2*I\n I -> : -I", infected="I", initial={"I": 1}),
            "negative",
        ),
    ],
)
def test_bad_input(model, message):
    with pytest.raises(ek.ModelError, match=message):
        ek.extinction_probability(model)


def test_immunity_at_the_start_is_not_dropped_in_silence():
    immune = SIR.with_initial(S=749, R=250)
    with pytest.warns(ek.ModelWarning, match="at={'S': 749.0, 'R': 250.0}"):
        assert ek.extinction_probability(immune) == pytest.approx(0.5)
    assert ek.extinction_probability(immune, {"S": 750, "R": 250}) == pytest.approx(2 / 3)


@pytest.mark.parametrize("power", [1.001, 1.01, 1.5])
@pytest.mark.parametrize("flow", ["S -> I : S*I^{}/1000", "I -> R : I^{}"])
def test_a_power_above_one_has_no_rate_per_case(flow, power):
    text = f"S -> I : 0.5*S*I/1000 \n I -> R : 0.25*I \n {flow.format(power)}"
    model = ek.Model(text, infected=["I"], initial={"S": 999, "I": 1})
    assert ek.extinction_probability(model) == pytest.approx(0.25 / 0.5)


def test_infinite_rates_per_case_are_refused_even_if_they_cancel():
    text = "-> A : A \n A -> B : sqrt(A) \n B -> A : sqrt(A) \n A -> : A/2 \n B -> : B"
    with pytest.raises(ek.NoAnswerError, match="no rate per case"):
        ek.extinction_probability(ek.Model(text, infected=["A", "B"], initial={"A": 1}))


def test_seasons_of_no_strength_are_constant_rates():
    text = "S -> I : 0.5*(1 + a*cos(t))*S*I/1000 \n I -> R : 0.25*I"
    model = ek.Model(text, infected=["I"], parameters={"a": 0}, initial={"S": 999, "I": 1})
    assert ek.extinction_probability(model) == pytest.approx(0.25 / 0.5)
