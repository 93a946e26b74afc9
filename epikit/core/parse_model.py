"""The lines of a model (flows, bare equations, definitions), read one by one."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from epikit.core._spelling import NAME, keyboard_signs
from epikit.core._statements import EQUALS, located, statements
from epikit.core.parse_formula import FUNCTIONS, KEYWORDS, parse_expression
from epikit.errors import ModelError

MAX_TEXT = 200_000
MAX_LINES = 2_000
MAX_COMPARTMENTS = 300

_HEAD = rf"{NAME}(?:\[[^\[\]()*/]{{1,80}}\])?"
_FLOW = re.compile(rf"(?:({_HEAD})\s*)?->\s*(?:({_HEAD})\s*)?:(.*)")
_DERIVATIVE = re.compile(
    rf"({_HEAD}) ?'|[d∂] ?({_HEAD})(?: ?/ ?| )[d∂] ?t"
    rf"|\(?[d∂] ?/ ?[d∂] ?t\)? ?\(?({_HEAD}) ?\)?|˙ ?({_HEAD})"
)
_OTHER_LEFT_SIDES = {
    rf"{NAME} ?\( ?0 ?\)": "Give the state at time 0 with initial=, as in initial={'S': 990}.",
    rf"{NAME} ?\(.*\)": "A definition takes no arguments: write its name alone, everywhere.",
    r".*D ?(_ ?t ?)?\^.*": "For a fractional derivative, write S' = ... and give order=.",
    r".*(\^|'').*|d.*/ ?d.*": "On the left stands a first derivative by t, as in dS_H/dt. "
    "Write a superscript as a subscript, everywhere.",
}


@dataclass(frozen=True)
class Flow:
    """People on the move.

    Attributes
    ----------
    source, target : str or None
        Compartments. The source of an inflow is None, and so is the target of an outflow.
    rate : SymPy expression
        How many move in a unit of time.
    label : str
        The comment on the flow's line.

    Examples
    --------
    >>> ek.Model("I -> : I/4  # death").flows[0]
    Flow(source='I', target=None, rate=I/4, label='death')
    """

    source: str | None
    target: str | None
    rate: sp.Expr
    label: str = ""

    def __str__(self) -> str:
        return f"{self.source or ''} -> {self.target or ''}".strip()


@dataclass(frozen=True)
class Line:
    """One statement, with its right-hand side still as text."""

    kind: Literal["flow", "equation", "definition"]
    place: str
    source: str | None
    target: str | None
    formula: str
    comment: str = ""
    stems: tuple[str, ...] = ()  # S and I, in a line that came from S[i] -> I[i]

    def parse(self, declared: Collection[str], states: Collection[str] = ()) -> sp.Expr:
        """The formula. With the model's `states`, `declared` must hold every name."""
        with located(self.place):
            return parse_expression(self.formula, declared, complete=bool(states), states=states)


def read_lines(text: str, parameters: Collection[str] = ()) -> list[Line]:
    """Split a model into statements. Line 1 is the first line that is not blank."""
    if not isinstance(text, str):
        raise ModelError("A model is text, such as 'S -> I : beta*S*I'.")
    rows = keyboard_signs(text[: MAX_TEXT + 1]).strip().splitlines()
    if len(text) > MAX_TEXT or len(rows) > MAX_LINES:
        raise ModelError(f"The limit for a model is {MAX_TEXT:,} characters, {MAX_LINES:,} lines.")
    if re.search(r"(?m)^[^#\n]*?(?:[\a\b]|\frac|\var)", text):
        raise ModelError(
            'Python has changed the backslashes of this LaTeX. Put r before the quotes: r"""...""".'
        )
    lines = []
    for statement, cleaned in statements(rows, parameters):
        with located(statement.place):
            lines.append(_read_statement(cleaned, statement.place, statement.comment))
    lines = _with_named_derivatives(lines, parameters)
    check_names(lines)
    return lines


def compartments_of(lines: list[Line]) -> tuple[str, ...]:
    """The compartments, in order of first appearance."""
    ends = (n for line in lines if line.kind != "definition" for n in (line.source, line.target))
    return tuple(dict.fromkeys(name for name in ends if name))


def _read_statement(statement: str, place: str, comment: str) -> Line:
    if match := _FLOW.fullmatch(statement):
        if match[1] == match[2]:
            raise ModelError("A flow joins two different compartments, or one and the outside.")
        return Line("flow", place, match[1], match[2], match[3], comment)
    left, *right = re.split(EQUALS, statement, maxsplit=1)
    head = " ".join(re.sub(r"[{}]|\(\s*t\s*\)", " ", left[:400]).split())
    head = re.sub(r"(\w)\s?[\u0307˙](\w*)", r"˙\1\2", head)
    if right and (match := _DERIVATIVE.fullmatch(head)):
        return Line("equation", place, None, next(filter(None, match.groups())), right[0], comment)
    if right and re.fullmatch(_HEAD, head):
        return Line("definition", place, None, head, right[0], comment)
    for pattern, advice in _OTHER_LEFT_SIDES.items():
        if right and re.fullmatch(pattern, head):
            raise ModelError(advice)
    if "->" in statement:
        raise ModelError("A flow has one arrow, a colon and a rate, as in `S -> I : beta*S*I`.")
    raise ModelError(
        "Write a flow (`S -> I : beta*S*I`), an equation (`x' = -x`) or a definition (`N = S + I`)."
    )


def _with_named_derivatives(lines: list[Line], parameters: Collection[str]) -> list[Line]:
    """dSdt and Ṡ are names like any other, unless the model makes no sense without S."""
    heads = {name for line in lines for name in (line.source, line.target) if name}
    derivatives = {}
    for name in (str(x.target) for x in lines if x.kind == "definition"):
        letters = unicodedata.normalize("NFD", name)
        if match := re.fullmatch(rf"d({NAME}?)_?dt|(.)\u0307(.*)", letters):
            derivatives[name] = "".join(filter(None, match.groups()))
    derivatives = {key: x for key, x in derivatives.items() if x not in {*heads, *parameters}}
    if derivatives and compartments_of(lines):
        words = {word for line in lines for word in re.findall(NAME, line.formula)}
        unknown = " ".join(words - {*heads, *parameters, *FUNCTIONS, *KEYWORDS, "t", "pi"})
        dotted = any("\u0307" in line.place for line in lines)
        if not dotted and not any(name in unknown for name in derivatives.values()):
            return lines
    return [
        replace(x, kind="equation", target=derivatives[x.target]) if x.target in derivatives else x
        for x in lines
    ]


def check_names(lines: list[Line]) -> None:
    roles = {"flow": "has flows", "equation": "has an equation", "definition": "is defined"}
    seen: dict[str, str] = {}
    for line in lines:
        for name in filter(None, (line.source, line.target)):
            if name == "t" or name in KEYWORDS:
                raise ModelError(f"{line.place}: '{name}' is reserved. Choose another name.")
            if name in seen and not seen[name] == line.kind == "flow":
                raise ModelError(
                    f"{line.place}: '{name}' already {roles[seen[name]]} above. "
                    "Keep one of the two, or rename one."
                )
            seen[name] = line.kind
    count = len(compartments_of(lines))
    if not count:
        raise ModelError(
            "A model needs a flow (`S -> I : beta*S*I`) or an equation (`dS/dt = -beta*S*I`)."
        )
    if count > MAX_COMPARTMENTS:
        raise ModelError(f"The limit is {MAX_COMPARTMENTS} compartments; this has {count}.")
