"""The flows behind bare equations, however their terms were factored or ordered.

Each equation is multiplied out and cut into terms: a rate constant, such as (1 - f)*gamma, times
a function of the state, such as I. A gain is a flow from the compartment whose loss, at the same
function of the state, pays for it. Where two answers fit, none is chosen.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations
from typing import TYPE_CHECKING

import sympy as sp

from epikit.core.parse_model import Flow

if TYPE_CHECKING:
    from epikit.core.system import System

MAX_TERMS = 500
MAX_RIVALS = 8  # gains that compete for one loss


@dataclass(frozen=True)
class Term:
    """`constant * shape` in the equation of `name`. `leading` is the gamma of gamma - f*gamma."""

    name: str
    shape: sp.Expr
    leading: sp.Expr
    constant: sp.Expr

    @property
    def rate(self) -> sp.Expr:
        return self.constant * self.shape


@dataclass
class InferredFlows:
    moves: list[tuple[Term, str]] = field(default_factory=list)  # a gain, and who pays for it
    inflows: list[Term] = field(default_factory=list)
    outflows: list[Term] = field(default_factory=list)
    unclear: list[Term] = field(default_factory=list)  # inflows that may have a source

    def flows(self) -> list[Flow]:
        rates: dict[tuple[str | None, str | None], sp.Expr] = defaultdict(int)
        for gain, source in self.moves:
            # In beta*(1 - a*I)*S*I, the second part is no flow back from I to S.
            backward = any(
                (x.name, y) == (source, gain.name) and x.leading != 1
                and _divides(x.leading * x.shape, gain.leading * gain.shape)
                for x, y in self.moves
            )  # fmt: skip
            ends = (gain.name, source) if backward else (source, gain.name)
            rates[ends] += -gain.rate if backward else gain.rate
        for term in self.outflows:
            rates[term.name, None] += term.rate
        for term in self.inflows:
            rates[None, term.name] += term.rate
        return [Flow(*ends, sp.factor_terms(rate)) for ends, rate in rates.items() if rate != 0]


def infer_flows(system: "System") -> InferredFlows:
    """Definitions stay as names, unless writing them out explains more."""
    totals = {
        x: sp.Symbol(name) for name, x in system.definitions.items() if sums_compartments(system, x)
    }
    as_typed = {name: _apart(rate).xreplace(totals) for name, rate in system.bare.items()}
    readings = [_match(system, as_typed)]
    for kept in (system.definitions.keys() - set(system.constants), map(str, totals.values())):
        names = list(kept)
        rates = {x: system.expand(rate, names).xreplace(totals) for x, rate in as_typed.items()}
        if readings[0].inflows and rates != as_typed:
            readings.append(_match(system, rates))
    return max(
        readings,
        key=lambda x: (len({(y.name, z) for y, z in x.moves}), -len({y.name for y in x.inflows})),
    )


def sums_compartments(system: "System", expression: sp.Expr) -> bool:
    return expression.is_Add and set(expression.args) <= set(system.symbols)


def multiplied_out(rate: sp.Expr) -> list[sp.Expr]:
    """The terms of a rate. Denominators and the arguments of functions stay whole."""
    if rate.is_Add:
        return [term for part in rate.args for term in multiplied_out(part)]
    if not rate.is_Mul:
        return [rate] if rate != 0 else []
    terms = [sp.S.One]
    for factor in rate.args:
        parts = multiplied_out(factor)
        if len(terms) * len(parts) > MAX_TERMS:
            return [rate]
        terms = [term * part for term in terms for part in parts]
    return terms


def _apart(rate: sp.Expr) -> sp.Expr:
    """Undo a common denominator: (b*S*I - g*I - a*g*I^2)/(1 + a*I) has the term -g*I."""
    above, below = sp.fraction(rate)
    left, whole = multiplied_out(above) if below.is_Add else [], []
    for quotient in [x / below.args[0] for x in left]:
        parts = [quotient * x for x in below.args]
        if set(parts) <= set(left):
            whole.append(quotient)
            for part in parts:
                left.remove(part)
    return sp.Add(*whole, sp.Add(*left) / below) if whole else rate


def _monomials(expression: sp.Expr) -> dict[sp.Expr, sp.Number]:
    """Each product of symbols with its coefficient, without those that cancel up to rounding."""
    found = defaultdict(list)
    for number, product in (term.as_coeff_Mul() for term in multiplied_out(expression)):
        found[product].append(number)
    return {x: sum(c) for x, c in found.items() if abs(sum(c)) > 1e-12 * max(map(abs, c))}


def _divides(part: sp.Expr, whole: sp.Expr) -> bool:
    powers = whole.as_powers_dict()
    ratios = (sp.S(powers.get(x, 0)) / n for x, n in part.as_powers_dict().items() if x != 1)
    return all(ratio.is_number and ratio >= 1 for ratio in ratios)


def _gains_and_losses(name: str, rate: sp.Expr, moving: set[sp.Symbol]) -> tuple[list[Term], ...]:
    """In -gamma*I + f*gamma*I, the second part lessens the first: it is no gain of its own."""
    by_shape: dict[sp.Expr, dict[sp.Expr, sp.Number]] = defaultdict(dict)
    for product, number in _monomials(rate).items():
        constant, shape = product.as_independent(*moving, as_Add=False)
        by_shape[shape][constant] = number
    gains, losses = [], []
    for shape, numbers in by_shape.items():
        sums: dict[sp.Expr, sp.Expr] = {}
        for x in sorted(numbers, key=lambda x: (sp.count_ops(x), x != 1, str(x))):
            leaders = [y for y in sums if _divides(y, x)] or [x]
            leader = min(leaders, key=lambda y: bool(numbers[y] * numbers[x] > 0))
            sums[leader] = sums.get(leader, 0) + numbers[x] * x
        gains += [Term(name, shape, x, total) for x, total in sums.items() if numbers[x] > 0]
        losses += [Term(name, shape, x, -total) for x, total in sums.items() if numbers[x] < 0]
    return gains, losses


def _match(system: "System", rates: dict[str, sp.Expr]) -> InferredFlows:
    states = set(system.compartments)
    moving = {sp.Symbol(x) for x in system.definitions if system.depends_on(sp.Symbol(x)) & states}
    feeding = system.depends_on(*rates.values(), *(flow.rate for flow in system.flows))
    gains: dict[sp.Expr, list[Term]] = defaultdict(list)
    losses: dict[sp.Expr, dict[str, sp.Expr]] = defaultdict(lambda: defaultdict(int))
    for name, rate in rates.items():
        gained, lost = _gains_and_losses(name, rate, {*moving, *system.symbols})
        for term in gained:
            gains[term.shape].append(term)
        for term in lost:
            losses[term.shape][name] += term.constant
    found = InferredFlows()
    for shape in dict.fromkeys((*losses, *gains)):
        payers, sources, doubted = losses[shape], defaultdict(list), set()
        for name in [x for x in payers if x in system.depends_on(shape)] or payers:
            rivals = [x for x in gains[shape] if x.name != name]
            sure, possible = _paid_for(payers[name], rivals, feeding)
            doubted |= possible
            for term in sure:
                sources[term].append(name)
        for term in gains[shape]:
            names = sources[term]
            if len(names) > 1 and term.name in system.infected:  # contact moves the susceptible
                names = [x for x in names if x not in system.infected]
            if len(names) == 1:
                found.moves.append((term, names[0]))
                payers[names[0]] -= term.constant
            else:
                found.inflows.append(term)
                found.unclear += [term] * (term in doubted)
        for name, rest in payers.items():
            if left := sp.Add(*(c * x for x, c in _monomials(rest).items() if abs(c) > 1e-15)):
                found.outflows.append(Term(name, shape, sp.S.One, left))
    return found


def _paid_for(loss: sp.Expr, gains: list[Term], feeding: set[str]) -> tuple[set[Term], set[Term]]:
    """The gains that a loss surely pays for, and those that it may."""
    budget = _monomials(loss)

    def affordable(chosen: Iterable[Term]) -> bool:
        left = _monomials(sp.Add(loss, *(-x.constant for x in chosen), evaluate=False))
        return all(c > 0 or c >= budget.get(x, 0) for x, c in left.items())

    gains = [x for x in gains if any(_divides(y, x.leading) for y in budget)]
    sizes = range(len(gains), -1, -1) if len(gains) <= MAX_RIVALS else (len(gains), 0)
    ways: list[set[Term]] = []
    for chosen in (set(x) for size in sizes for x in combinations(gains, size)):
        if not any(chosen <= way for way in ways) and affordable(chosen):
            ways.append(chosen)
    # A compartment that feeds no rate may be a mere count of cases, so the others come first.
    scores = [sum(x.name in feeding for x in way) for way in ways]
    best = [way for way, score in zip(ways, scores, strict=True) if score == max(scores)]
    counts = {x for way in ways for x in way} - set.union(*best)
    return set.intersection(*best), set(gains) - counts


def _has_sum(ratio: sp.Expr) -> bool:
    return any(x.as_base_exp()[0].is_Add for x in sp.Mul.make_args(sp.factor(ratio)))


def _has_no_slope(system: "System", shape: sp.Expr) -> bool:
    """A product of two infected compartments has no part in R0."""
    powers = shape.as_powers_dict()
    plain = set(powers) <= set(system.symbols) and all(
        x.is_Integer for x in map(sp.S, powers.values())
    )
    return plain and sum(powers.get(sp.Symbol(x), 0) for x in system.infected) > 1


def new_infections(
    system: "System", name: str, disease_free: bool = False
) -> tuple[sp.Expr, list[sp.Expr]]:
    """The new infections in a bare equation, and the terms that may or may not be some."""
    inferred, infected = system.inferred, set(system.infected)
    healthy = set(system.compartments) - infected
    new = [x.rate for x in inferred.flows() if x.target == name and x.source in healthy]
    totals = {
        sp.Symbol(x) for x, value in system.definitions.items() if sums_compartments(system, value)
    }
    losses, doubts = [x for x in inferred.outflows if x.name == name], []
    for gain in (x for x in inferred.inflows if x.name == name):
        uses = system.depends_on(gain.shape)
        # In beta*(1 - I)*I, the susceptible are written as those who are not infected.
        shortfall = [
            x
            for x in losses
            if sp.numer(x.shape / gain.shape) in system.symbols
            and (
                x.constant == gain.constant or x.constant.free_symbols & gain.constant.free_symbols
            )
        ]
        # If the gain is no plain multiple of that loss, it may have swallowed a recovery.
        plain = any(
            not gain.constant.is_Add or not _has_sum(gain.constant / x.constant) for x in shortfall
        )
        if plain or not uses & infected or (uses & healthy and gain.shape not in totals):
            new += [gain.rate, *(-x.rate for x in shortfall)]
        elif not (disease_free and _has_no_slope(system, gain.shape)):
            doubts.append(gain.rate)
    # p*mu*I - mu*I may be infected births, rather than deaths at the rate (1 - p)*mu.
    lessened = [-x for loss in losses if loss.shape.is_Symbol for x in multiplied_out(loss.rate)]
    doubts += [
        x
        for x in sp.Add.make_args(system.bare[name])
        if x in lessened and not x.could_extract_minus_sign()
    ]
    return sp.factor_terms(sp.Add(*new)), doubts
