"""An answer in quotes, as students type it: "84%", "144.5 days", "no", "x(t) = ...", "[1, 2]"."""

import re
from typing import Any

from epikit.core._spelling import keyboard_signs
from epikit.core._statements import split_outside_brackets
from epikit.core.parse_formula import require_short

# The course's own units. Any other must be the key's `unit`, lest 3 weeks pass for 3 days.
USUAL_UNITS = ("day", "per day", "people", "person", "case", "death", "°c")

_UNIT = re.compile(
    r"(?<=[\d)}.])\s*((?:per |/ ?)?(?:hour|day|week|month|year|people|person|case|death|°c))s?$",
    re.IGNORECASE,
)
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}
# Without an r before the quotes, Python turns the \f of \frac into a control character.
_ESCAPES = str.maketrans({"\a": r"\a", "\b": r"\b", "\f": r"\f", "\v": r"\v"})


class Unreadable(ValueError):
    """An answer has the wrong form. The message is for the student."""


def as_typed(text: str, wanted: Any, unit: str = "") -> Any:
    """`text` as a truth value, a list or a bare formula, according to what is `wanted`."""
    text = require_short(text).translate(_ESCAPES)
    text = re.sub(r"\t(?=(?:au|heta|imes|an|anh|frac)\b|ext\{)", r"\\t", text)
    text = keyboard_signs(re.sub(r"\r(?=ho|ight)", r"\\r", text)).strip("$ \t\n")
    if isinstance(wanted, bool):
        return _TRUTH.get(text.strip(". ").casefold(), text)
    if isinstance(wanted, list | dict):
        return as_list(text) if len(wanted) != 1 or text.startswith("[") else text
    text = re.sub(r"\b(?:np|numpy|sp|sympy|math)\.(?=[a-z])", "", text)
    if not isinstance(wanted, str) or not re.search(r"day|week|month|year|case|death", wanted):
        text = _without_unit(text, unit)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        whole, decimal = text.replace(",", ""), text.replace(",", ".")
        raise Unreadable(f"Is {text} the number {whole}, or {decimal}? Write one of those.")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(?:[, \u00a0\u202f]\d{3})+(?:\.\d+)?", text):
        return re.sub(r"[,\s]", "", text)
    if share := re.fullmatch(r"([-+]?[\d.]+)\s*(?:\\?%|per ?cent)", text):
        if unit != "%" and not isinstance(wanted, str) and abs(wanted) > 1:
            raise Unreadable("Give the number without a % sign.")
        return share[1] if unit == "%" else f"{share[1]}/100"
    return text


def without_label(text: str) -> str:
    """The right side of "x(t) = ...". The entries of a list may have no label."""
    label = re.match(r"[\s$]*(?:[\w\\{}^*']+(?:\(\w+\))?\s*)?(?:=(?!=)|≈)", text[:40])
    return text[label.end() :] if label and "=" not in text[label.end() :] else text


def _without_unit(text: str, unit: str) -> str:
    if not (found := _UNIT.search(text)):
        return text
    typed, asked = (re.sub("/ ?", "per ", x.casefold()).removesuffix("s") for x in (found[1], unit))
    if typed not in ([asked] if unit else USUAL_UNITS):
        raise Unreadable(f"Give the number alone, in {unit or 'the unit of the question'}.")
    return text[: found.start()]


def as_list(text: str) -> list[Any]:
    """The entries of "[1, 2]" or "1, 2"; the rows of "[1, 2; 3, 4]" or of a LaTeX matrix."""
    text = re.sub(r"\\(?:begin|end)\{[pb]?matrix\}", "", require_short(text))
    text = text.replace("\\\\", ";").replace("&", ",").strip("$; \n")
    inside = split_outside_brackets(text[1:-1], ",;")
    if len(split_outside_brackets(text, ",;")) == 1 and text[:1] + text[-1:] in ("[]", "()", "{}"):
        text = text[1:-1] if len(inside) > 1 or text[0] == "[" else text
    if "=" in text:
        raise Unreadable("Give the values alone, in the order of the question.")
    rows = split_outside_brackets(text, ";")
    return rows if len(rows) > 1 else [x for x in split_outside_brackets(text, ",") if x]
