"""Shorthand for the catalogue's tables: a row is (value, meaning, unit, slider range)."""

from epikit.core.parameter import Parameter

ParameterRow = tuple[float, str, str, tuple[float, float]]
DAILY, YEARLY = "per day", "per year"
STAGES = {"S": "susceptible", "E": "exposed", "I": "infectious", "R": "recovered"}


def illustrative(**rows: ParameterRow) -> dict[str, Parameter]:
    return {name: Parameter(*row, "illustrative") for name, row in rows.items()}


def published(**rows: ParameterRow) -> dict[str, Parameter]:
    return {name: Parameter(*row, "published") for name, row in rows.items()}


def assumed(**rows: ParameterRow) -> dict[str, Parameter]:
    return {name: Parameter(*row, "assumed") for name, row in rows.items()}


def stages(letters: str) -> dict[str, str]:
    """The usual meanings of S, E, I and R."""
    return {x: STAGES[x] for x in letters}


def people(letters: str) -> dict[str, str]:
    return {f"{x}_h": f"{STAGES[x]} people" for x in letters}


def mosquitoes(letters: str, index: str = "v") -> dict[str, str]:
    return {f"{x}_{index}": f"{STAGES[x]} mosquitoes" for x in letters}
