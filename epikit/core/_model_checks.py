"""Slips that leave a model able to run, and wrong."""

import math
from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import sympy as sp

from epikit.core._infer_flows import multiplied_out
from epikit.core._statements import shorten
from epikit.core.curves import CurveAt
from epikit.core.parse_model import Line
from epikit.core.system import TIME, System, names_in, per_system
from epikit.errors import ModelError, nearest, warn

if TYPE_CHECKING:
    from epikit.core.model import Model


def refuse_mistyped_source(model: "Model", lines: list[Line]) -> None:
    """`i -> R : gamma*I` would otherwise create a compartment `i` and drain it below zero."""
    filled = {flow.target for flow in model.flows}
    for flow, line in zip(model.flows, (x for x in lines if x.kind == "flow"), strict=True):
        if flow.source and flow.source not in filled and not model.initial[flow.source]:
            used = model.system.depends_on(flow.rate) & set(model.compartments)
            if flow.source not in used and (match := nearest(flow.source, sorted(used))):
                raise ModelError(
                    f"{line.place}: '{flow.source}' starts empty and nothing fills it. "
                    f"Did you mean '{match}'?"
                )


def warn_of_pinned_totals(
    model: "Model", definitions: Mapping[str, str], already: Collection[str]
) -> None:
    """N=1e6 in a model of 1,000 people changes the rates, and adds nobody."""
    for name in (x for x in definitions if x in model.parameters and x not in already):
        parts = [x.strip(" ()") for x in definitions[name].replace("(t)", "").split("+")]
        if len(parts) > 1 and set(parts) <= model.initial.keys():
            total, pinned = sum(model.initial[x] for x in parts), model.parameters[name]
            if total and not math.isclose(total, pinned, rel_tol=0.02):
                warn(
                    f"{name} is fixed at {pinned:g}, but {shorten(' + '.join(parts))}, which "
                    f"defined it, starts at {total:g}. To resize the population, use with_initial."
                )


def warn_of_instants(system: System) -> None:
    """`5 if t == 10 else 0` holds for no length of time."""
    if system.autonomous:
        return
    for test in {x for rate in system.equations.values() for x in rate.atoms(sp.Eq, sp.Ne)}:
        gap = test.lhs - test.rhs
        flat = gap.atoms(sp.floor, sp.Piecewise, sp.Min, sp.Max, sp.Abs, CurveAt)
        if gap.xreplace({x: sp.Dummy() for x in flat}).has(TIME):
            moving, moment = test.args if test.lhs.has(TIME) else test.args[::-1]
            first, last = (sp.sstr(x, full_prec=False) for x in (moment, moment + 1))
            moving = f"{moving.args[0]} % {moving.args[1]}" if moving.func is sp.Mod else moving
            warn(
                f"{moving} == {first} holds only for an instant, and a rate at one instant moves "
                f"nobody. Give the pulse a length, as in `{first} <= {moving} < {last}`: "
                "it moves its rate times that length."
            )


def warn_of_unclear_flows(model: "Model") -> None:
    if unclear := model.system.inferred.unclear:
        terms = shorten(", ".join(f"{x.rate} in {x.name}'" for x in unclear))
        warn(
            f"The equations do not say which compartment loses {terms}, so no source is shown. "
            "To settle it, write the model as flows."
        )


def warn_of_foreign_infections(model: "Model") -> None:
    """Each named new infection should be a term of its equation, or a fraction of one."""
    for name, term, shares in _foreign_terms(model.system):
        if not any(_is_fraction(model, share) for share in shares):
            warn(
                f"In new_infections, {shorten(str(term))} is no term of {name}' = "
                f"{shorten(str(model.system.rates[name]))}. If it is a slip, R0 will be wrong."
            )


def _is_fraction(model: "Model", share: sp.Expr) -> bool:
    try:
        return abs(model.value(share)) <= 1 + 1e-9
    except ModelError:
        return False


@per_system
def _foreign_terms(system: System) -> list[tuple[str, sp.Expr, list[sp.Expr]]]:
    """Named terms that their equation lacks, each with its ratios to the terms that divide it."""
    foreign, states = [], set(system.compartments)
    for name, new in system.new_infections.items() if system.infections_named else ():
        if set(multiplied_out(new)) <= {y for x in system.terms[name] for y in multiplied_out(x)}:
            continue
        own = {y for x in system.terms[name] for y in multiplied_out(system.expand(x))}
        listed = multiplied_out(system.expand(new))
        for term in (x for x in listed if x not in own):
            # Adding c*I to both the new infections and the transitions is a true splitting.
            if len(listed) > 1 and term.as_independent(*system.symbols, as_Add=False)[1].is_Symbol:
                continue
            ratios = (
                sp.cancel(term / x) for x in own if names_in(x) & states == names_in(term) & states
            )
            shares = [x for x in ratios if sp.denom(x).is_number and not names_in(x) & states]
            foreign.append((name, term, shares))
    return foreign
