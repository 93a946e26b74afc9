"""Warnings for a disease-free state that follows from the model, but may not be the one meant."""

from collections.abc import Iterator

from epikit.core.populations import transfers
from epikit.core.system import System, per_system
from epikit.reproduction._disease_free_equations import Weights


def surprises(
    system: System, start: list[float], state: tuple[float, ...], totals: tuple[Weights, ...]
) -> Iterator[str]:
    names, (susceptible, guessed_stages) = system.compartments, _roles(system)
    if sum(state[i] for i in susceptible) < 1e-12 * sum(start[i] for i in susceptible):
        yield (
            f"Without infection, {', '.join(names[i] for i in susceptible)} empties in the end, so "
            "nobody can be infected in the disease-free state. For the reproduction number at the "
            "start, name that state with at={...}."
        )
    for i in guessed_stages:
        for weights in (x for x in totals if x[i]):
            hosts = [j for j, x in enumerate(names) if weights[j] and x not in system.infected]
            if start[i] > sum(start[j] for j in hosts) > 0:
                yield (
                    f"The equations let {names[i]} be counted in the same population as "
                    f"{names[hosts[0]]}, and it starts larger. If {names[i]} is not a number of "
                    "hosts, name the disease-free state with at={...}."
                )


@per_system
def _roles(system: System) -> tuple[list[int], list[int]]:
    """The compartments that infection drains; and, in bare equations, the later stages of it.

    Shedding at the rate of recovery makes an environment look like such a stage.
    """
    infected, names = system.infected, system.compartments
    infections = [x for x in transfers(system) if x.target in infected and x.source not in infected]
    later = set() if system.flows else set(infected) - {x.target for x in infections}
    sources = {x.source for x in infections}
    return (
        [i for i, x in enumerate(names) if x in sources],
        [i for i, x in enumerate(names) if x in later],
    )
