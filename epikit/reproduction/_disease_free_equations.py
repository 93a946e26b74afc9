"""What the equations become without infection, whatever the parameter values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

from epikit.core.counters import counters
from epikit.core.populations import (
    populations,
    transfers,
)
from epikit.core.system import System, per_system
from epikit.core.to_python import Function, compile_expressions
from epikit.maths.symbolic import decimal, degree, solve_exactly
from epikit.maths.time_limit import within

Weights = tuple[float, ...]


@dataclass(frozen=True)
class DiseaseFreeEquations:
    """Positions in the state vector, and what the equations look like without infection."""

    infected: tuple[int, ...]
    uninfected: tuple[int, ...]  # without the counters
    susceptible: tuple[int, ...]
    rates: tuple[sp.Expr, ...]  # of every compartment, with the infected ones empty
    affine: bool
    inputs: tuple[str, ...]  # the parameters that those rates use
    groups: tuple[Weights, ...]  # the populations


@per_system
def without_infection(system: System) -> DiseaseFreeEquations:
    names = system.compartments
    aside = {names[i] for i in counters(system)}
    uninfected = tuple(i for i, x in enumerate(names) if x not in {*system.infected, *aside})
    zeros = dict.fromkeys(map(sp.Symbol, system.infected), sp.S.Zero)
    rates = tuple(rate.xreplace(zeros) for rate in system.equations.values())
    entries = [f for f in transfers(system) if f.target in system.infected]
    exposed = {flow.source for flow in entries}
    used = {symbol.name for rate in rates for symbol in rate.free_symbols}
    return DiseaseFreeEquations(
        infected=tuple(map(names.index, system.infected)),
        uninfected=uninfected,
        susceptible=tuple(i for i in uninfected if names[i] in exposed),
        rates=rates,
        affine=all(degree(rates[i], frozenset(system.symbols)) <= 1 for i in uninfected),
        inputs=tuple(name for name in system.parameters if name in used),
        groups=tuple(
            tuple(float(x in group and x not in aside) for x in names)
            for group in populations(system)
        ),
    )


@per_system
def free_compartments(
    system: System,
    occupied: tuple[int, ...],
    off: tuple[str, ...] = (),
    unused: tuple[int, ...] = (),
) -> tuple[int, ...]:
    """The uninfected compartments, less those that only infection fills while `off` are 0.

    The `unused` ones start empty, and are left out too if nothing fills them.
    """
    shape, reached = without_infection(system), set(system.infected)
    while more := {f.target for f in transfers(system) if f.source in reached} - {None, *reached}:
        reached |= more  # type: ignore[arg-type]
    empty = {i for i in shape.uninfected if system.compartments[i] in reached or i in unused}
    for group in shape.groups:
        # In SIS only infection fills S, yet S is where everybody belongs.
        homes = [i for i in shape.susceptible if group[i]]
        empty -= set([i for i in homes if i in occupied] or homes[:1])
        if not homes and not _only_removed(system, members := {i for i in empty if group[i]}):
            empty -= members
    while True:
        zeros = dict.fromkeys(
            [*map(sp.Symbol, off), *(system.symbols[i] for i in empty)], sp.S.Zero
        )
        if not (filled := {i for i in empty if shape.rates[i].xreplace(zeros) != 0}):
            return tuple(i for i in shape.uninfected if i not in empty)
        empty -= filled


def _only_removed(system: System, members: set[int]) -> bool:
    """Whether infection needs none of these, like R where the susceptible are N - I - R."""
    zeros = {system.symbols[i]: sp.S.Zero for i in members}
    left = [system.expand(x).xreplace(zeros) for x in system.new_infections.values() if x != 0]
    return all(x != 0 and not x.has(sp.nan, sp.zoo) for x in left) and all(
        degree(without_infection(system).rates[i], frozenset(system.symbols)) <= 1 for i in members
    )


@per_system
def malthusian(system: System, group: Weights) -> bool:
    """Whether a host population's births and deaths are all proportional to its own size."""
    shape = without_infection(system)
    members = {x for x, weight in zip(system.symbols, group, strict=True) if weight}
    rates = [shape.rates[i] for i in shape.uninfected if group[i]]
    zeros = dict.fromkeys(members, sp.S.Zero)
    return any(group[i] for i in shape.susceptible) and all(
        degree(rate, frozenset(system.symbols)) <= 1 and rate.xreplace(zeros) == 0 for rate in rates
    )


@per_system
def compiled_turnover(system: System) -> Callable[..., Function]:
    """What each population gains from outside, and then what it loses."""
    sums, flows = [], transfers(system)
    for weights in without_infection(system).groups:
        group = {x for x, weight in zip(system.compartments, weights, strict=True) if weight}
        sums.append(sp.Add(*(f.rate for f in flows if f.target in group and f.source not in group)))
        sums.append(sp.Add(*(f.rate for f in flows if f.source in group and f.target not in group)))
    return compile_expressions(system, sums)


def solve_disease_free(
    system: System, rates: list[sp.Expr], free: tuple[int, ...], totals: Mapping[Weights, sp.Expr]
) -> list[dict[sp.Symbol, sp.Expr]]:
    """Every isolated solution for the free compartments, with each total given its value."""
    unknowns = [system.symbols[i] for i in free]
    zeros = {x: sp.S.Zero for x in system.symbols if x not in unknowns}
    equations = [rates[i].xreplace(zeros) for i in free]
    if totals:
        weights = sp.Matrix([[decimal(w[i]) for i in free] for w in totals])
        # Each total makes one equation redundant, and takes its place.
        for row, (column, value) in enumerate(zip(weights.rref()[1], totals.values(), strict=True)):
            equations[column] = weights.row(row).dot(unknowns) - value
    return [
        {**zeros, **s} for s in solve_exactly(equations, unknowns, True) if len(s) == len(unknowns)
    ]


@per_system
def compiled_branches(
    system: System, free: tuple[int, ...], totals: tuple[Weights, ...]
) -> list[Callable[..., Function]]:
    """The closed forms, compiled to read the totals from the first entries of the state."""
    sums = {weights: sp.Dummy() for weights in totals}
    slots = dict(zip(sums.values(), system.symbols, strict=False))
    try:
        branches = within(
            3, lambda: solve_disease_free(system, list(without_infection(system).rates), free, sums)
        )
    except (TimeoutError, NotImplementedError):
        return []
    return [
        compile_expressions(system, [branch[system.symbols[i]].xreplace(slots) for i in free])
        for branch in branches
    ]
