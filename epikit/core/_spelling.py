"""The many ways of writing one thing: LaTeX, the signs of a PDF, and look-alike letters."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache

from sympy.printing.latex import greek_letters_set

from epikit.errors import ModelError

MAX_FRACTIONS = 200
NAME = r"[^\W\d]\w*"
GREEK = (greek_letters_set - {"omicron", "lamda"}) | set(
    "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega".split()  # noqa: SIM905
)

_PASTED = str.maketrans({
    "→": "->", "⟶": "->", "−": "-", "–": "-", "‐": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*",
    "÷": "/", "⁄": "/", "∕": "/", "≤": "<=", "≥": ">=", "≠": "!=", "′": "'", "’": "'",
    "√": " sqrt ", "\ufeff": "", "\u200b": "", "\u2061": "", "\u2062": " ",
    "\u0304": "bar", "\u0305": "bar", "\u0302": "hat", "\u0303": "tilde",
})  # fmt: skip
_SIGNS = {
    "cdot": "*", "times": "*", "ast": "*", "star": "*", "div": "/", "bmod": "%", "prime": "'",
    "le": "<=", "leq": "<=", "ge": ">=", "geq": ">=", "ne": "!=", "neq": "!=", "lt": "<", "gt": ">",
    "to": "->", "rightarrow": "->", "equiv": "=", "partial": "d", "dot": "˙", "ell": "l",
    "lfloor": "floor(", "rfloor": ")", "lvert": "|", "rvert": "|", "lbrack": "[", "rbrack": "]",
    "frac": r"\frac", "dfrac": r"\frac", "tfrac": r"\frac", "cfrac": r"\frac",
}  # fmt: skip
_FONTS = "math(?:rm|it|sf)|text(?:rm|it|normal)?|mbox|operatorname"
_ACCENTS = "bar|overline|(?:wide)?hat|(?:wide)?tilde"
_PART = r"\{[^{}]{0,80}\}"
_FROM_LATEX = [
    (r"\\(?:left|right)\.|\\(?:left|right|[bB]igg?[lr]?|displaystyle|rm)(?![A-Za-z])|\$", " "),
    (r"\\[,;:! ]|~", " "),
    (r"\\\{", "("),
    (r"\\\}", ")"),
    (r"\\%", "%"),
    (r"\\(?:o?dv|diff|deriv)\s*\{((?:[^{}]|\{[^{}]*\}){1,80})\}\s*\{t\}", r"\\frac{d \1}{dt}"),
    (r"\\partial_(?:t|\{t\})", " d/dt "),
    (r"\{([^{}]{1,200})\\over(?![a-z])([^{}]{1,200})\}", r"\\frac{\1}{\2}"),
    (rf"\\(?:{_FONTS}) (?=\w)", " "),
    (r"\\mathcal\s*\{?R\}?(?=_\{?0)", " R"),
    (rf"_(\\(?:{_FONTS}){_PART}|\\[A-Za-z]+)", r"_{\1}"),
    (r"(\\[A-Za-z]+)_([^\W_])", r"\1_{\2}"),
    (rf"\\(?:{_FONTS})\s*\{{([^{{}}]*)\}}", r" \1 "),
    (r"\\sqrt\s*\[(\w+)\]\s*(\{[^{}]*\})", r"{\2^{1/\1}}"),
]
_FROM_SCRIPTS = [
    (rf"\^({_PART}|\S)\s?(_{_PART}|_\w)", r"\2^\1"),
    (r"\^\s?(?:'|\{\s?'\s?\})", "'"),
    (r"˙\s?\{([^{}]*(?:\{[^{}]*\})?\s?)\}", r"˙\1"),
    (rf"(?<![^\W\d])\{{\s?({NAME})\s?\}}(?=_)", r" \1"),
    (r"(?<=\w)\s_", "_"),
]


def keyboard_signs(text: str) -> str:
    """Replace the signs of a PDF with the ones on a keyboard."""

    def lowered(raised: re.Match[str]) -> str:
        digits = unicodedata.normalize("NFKC", raised[0])
        return f"^{digits} " if digits.isdigit() else f"^({digits})"

    return re.sub("⁻?[⁰¹²³⁴-⁹]+", lowered, text).translate(_PASTED)


def from_latex(text: str, functions: Collection[str], variants: Collection[str] = ()) -> str:
    r"""`\frac{\beta_{H} S}{N}` as `{{beta_H S}/{N}}`. `\varphi` is phi, unless in `variants`."""

    def command(match: re.Match[str]) -> str:
        word = match[1]
        if word.startswith("var") and word[3:] in GREEK:
            return f" {word if word in variants else word[3:]} "
        if word in _SIGNS or word in GREEK or word in functions:
            return f" {_SIGNS.get(word, word)} "
        if re.fullmatch(_ACCENTS, word):
            return f" \\{word.removeprefix('wide').replace('overline', 'bar')} "
        if word == "sum":
            raise ModelError("Write a sum over groups= as in sum(beta[i, j]*I[j] for j).")
        raise ModelError(f"The LaTeX command \\{word[:30]} is not one that a formula may use.")

    def accented(match: re.Match[str]) -> str:
        stem, rest = re.fullmatch(r"([^_]*)(.*)", (match[2] or match[3]).strip()).groups()  # type: ignore[union-attr]
        return f" {stem}{match[1]}{rest} "

    def stacked(fraction: re.Match[str]) -> str:
        return r" \frac{{{}}}{{{}}}".format(*unicodedata.normalize("NFKC", fraction[0]).split("⁄"))

    text = re.sub("[¼-¾⅐-⅞]", stacked, text)
    if re.search(r"[\\{$]", text):
        for pattern, replacement in _FROM_LATEX:
            text = re.sub(pattern, replacement, text)
        if re.search(r"\\sqrt\s*\[", text):
            raise ModelError("Write this root as a power, such as (...)^(1/3).")
        text = " ".join(re.sub(r"\\([A-Za-z]+)", command, text).split())
        for pattern, replacement in _FROM_SCRIPTS:
            text = re.sub(pattern, replacement, text)
        for _ in range(2):  # a subscript may have one of its own
            text = re.sub(r"\s?_\s?\{([\w,\s]+)\}", _subscript, text)
        letter = rf"(?:{'|'.join(GREEK)}|\w)(?:_\w+)?"
        text = re.sub(rf"\\(bar|hat|tilde) ?(?:\{{([\w ]+)\}}|({letter}))", accented, text)
        text = _without_fractions(re.sub(r"(?<=\w)\s+_", "_", text))
    text = re.sub(r"(?<=\w)\s?\^\s?(?:\*|\{\s?\*\s?\})", "star ", text)
    return re.sub(r"\|([^|]*[\w)}\]]\s?)\|", r" abs(\1)", text)


def _subscript(match: re.Match[str]) -> str:
    return "_" + "".join(match[1].split()).replace(",", "_") + " "


def _without_fractions(text: str) -> str:
    def argument(rest: str) -> tuple[str, str]:
        rest, level = rest.lstrip(), 0
        if single := re.match(rf"\d|{NAME}", rest):
            return single[0], rest[single.end() :]
        for brace in re.finditer("[{}]", rest if rest.startswith("{") else ""):
            if not (level := level + (1 if brace[0] == "{" else -1)):
                return rest[: brace.end()], rest[brace.end() :]
        raise ModelError(r"Write a fraction as \frac{above}{below}.")

    if text.count(r"\frac") > MAX_FRACTIONS:
        raise ModelError(f"The limit is {MAX_FRACTIONS} fractions a line.")
    while r"\frac" in text:
        before, _, rest = text.rpartition(r"\frac")
        above, rest = argument(rest)
        below, rest = argument(rest)
        whole = re.search(r"(?<![\w.^])\d+(?= *$)", before[-20:])
        if whole and re.fullmatch(r"\d+/\d+", part := re.sub("[{} ]", "", f"{above}/{below}")):
            raise ModelError(
                f"Is this {whole[0]} + {part}, or {whole[0]}*{part}? Write one of those."
            )
        text = f"{before}{{{above}/{below}}}{rest}"
    return text


@lru_cache(maxsize=8192)
def skeleton(name: str) -> str:
    """What look-alike names share: β₁, 𝛽1 and beta_1 all give beta1."""

    def spelt(letter: re.Match[str]) -> str:
        word = unicodedata.name(letter[0], "?").split()[-1]
        return word.title() if letter[0].isupper() else word.lower()

    name = re.sub("[Α-ω]", spelt, unicodedata.normalize("NFKC", name))
    return re.sub(r"[\\{}_]", "", name).replace("amda", "ambda")


def as_known(name: str, known: Collection[str]) -> str:
    """The one known name that looks like `name`, or else `name` itself."""
    if not isinstance(name, str) or name in known:
        return name
    alike = {x for x in known if skeleton(x) == skeleton(name)}
    return alike.pop() if len(alike) == 1 else name


def factors_of(word: str, known: Iterable[str], functions: Collection[str]) -> list[str]:
    """The known names that were run together in `word`: βSI is beta, S, I. It may have none."""
    spellings: dict[str, list[str]] = {}
    for name in dict.fromkeys(known):
        spellings.setdefault(skeleton(name), []).append(name)
    whole = skeleton(word.partition("_")[0]) in (*GREEK, *functions) or len(word) > 40

    @lru_cache
    def readings(rest: str, after: str) -> list[tuple[str, ...]]:
        found: list[tuple[str, ...]] = [] if rest else [()]
        for end in range(len(rest), len(rest) - 1 if whole and rest else 0, -1):
            piece = rest[:end]
            # In beta_hv the v belongs to the subscript. In mu_hS and S_HI_V a new name begins.
            new_name = (
                "_" in piece
                or not piece[:1].isascii()
                or piece[:1].isupper() > after[-1:].isupper()
            )
            if piece != piece.strip("_") and piece != word or ("_" in after and not new_name):
                continue
            names = spellings.get(skeleton(piece), [])
            if end == len(rest) and not names and skeleton(piece) in functions:
                names = [skeleton(piece)]
            for name in [piece] if piece in names else names:
                found += [(name, *x) for x in readings(rest[end:], piece) if name not in x]
        return found[:2]

    found = readings(word, "")
    if len(found) > 1:
        first, second = ("*".join(x) for x in found)
        raise ModelError(f"'{word}' could be {first} or {second}. Write the one that you mean.")
    return list(found[0]) if found else [word]
