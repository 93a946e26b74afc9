"""One line of arithmetic to a SymPy expression. The text is parsed here, never run."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache

import sympy as sp

from epikit.core._spelling import NAME, factors_of, from_latex, keyboard_signs, skeleton
from epikit.errors import ModelError, suggest

MAX_LINE = 20_000
MAX_NESTING = 30
MAX_EXPONENT = 100
MAX_CHOICES = 40

FUNCTIONS = {
    "sqrt": sp.sqrt, "exp": sp.exp, "log": sp.log, "ln": sp.log, "sin": sp.sin, "cos": sp.cos,
    "tan": sp.tan, "tanh": sp.tanh, "floor": sp.floor, "abs": sp.Abs, "min": sp.Min, "max": sp.Max,
}  # fmt: skip
KEYWORDS = {"if", "else", "and", "or", "not"}

_COMPARISONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|{NAME}|\*\*|[<>=!]=|\S")
_OTHER_FUNCTIONS = r"(?i)(a|arc)?(sin|cos|tan|cot|sec)h?|si?gn|ceil|round|erf|heaviside|log_?\d+"
_CLOSING = {"(": ")", "[": "]", "{": "}"}


class _Token(str):
    spaced = False  # whether a space comes before it


def parse_expression(
    text: str,
    declared: Collection[str] = (),
    *,
    complete: bool = False,
    states: Collection[str] = (),
) -> sp.Expr:
    """Read arithmetic. Each name becomes a plain Symbol; `pi` is π unless it is `declared`.

    If `declared` is `complete`, any other name is read as a look-alike of one, or as several run
    together. The compartments among them are `states`.
    """
    tokens = _tokens(from_latex(keyboard_signs(require_short(text)), FUNCTIONS), declared, complete)
    parser = _Parser(tokens, declared, complete, states)
    result = parser.conditional()
    parser.expect("")
    if parser.implied and not isinstance(result, sp.Expr):
        raise ModelError("Remove the condition at the end, or put it in brackets as a factor.")
    return _within_limits(parser.number(result))


def require_short(text: str) -> str:
    if len(text) > MAX_LINE:
        raise ModelError(f"The limit is {MAX_LINE:,} characters a line. Split it with definitions.")
    return text


def _tokens(text: str, declared: Collection[str], complete: bool) -> list[_Token]:
    tokens = []
    known = [*declared, *({"pi", "e"} - set(map(skeleton, declared)))] if complete else []
    factors = cache(lambda word: factors_of(word, known, FUNCTIONS))
    text = re.sub(
        rf"(?<!\w)({NAME}) ?'",
        lambda x: f"{x[1]}prime " if skeleton(x[1] + "prime") in map(skeleton, known) else x[0],
        text,
    )
    for match in _TOKEN.finditer(text):
        word = match[0]
        if word not in declared and re.match(r"[^_]_ ?[({]", text[match.end() - 2 :][:4]):
            raise ModelError(f"The subscript of {word[:-1]} may hold only letters and digits.")
        unknown = complete and word not in declared and word not in KEYWORDS and _is_name(word)
        for position, part in enumerate(factors(word) if unknown else [word]):
            tokens.append(_Token(part))
            tokens[-1].spaced = not position and text[match.start() - 1].isspace()
    return tokens


def _is_name(token: str) -> bool:
    return bool(re.fullmatch(NAME, token)) and token not in KEYWORDS


def _ambiguous(typed: str, first: str, second: str) -> ModelError:
    return ModelError(f"'{typed}' could be {first} or {second}. Write the one that you mean.")


def substitute(expression: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """Replace symbols, under the limits that typed text obeys."""
    if not expression.args:
        return values.get(expression, expression)
    parts = [substitute(part, values) for part in expression.args]
    if all(new is old for new, old in zip(parts, expression.args, strict=True)):
        return expression
    return _apply(expression.func, *parts)


def _apply(function: Callable[..., sp.Expr], *parts: sp.Expr) -> sp.Expr:
    if function is sp.Pow and parts[1].is_number and abs(parts[1]) > MAX_EXPONENT:
        raise ModelError(f"An exponent may not exceed {MAX_EXPONENT} in size.")
    if function is sp.Mod and parts[1].is_zero:
        raise ModelError("This divides by zero.")
    if function in (sp.Min, sp.Max, sp.Mod) and not all(part.is_number for part in parts):
        # SymPy would compare every pair of arguments, which takes seconds when they nest.
        return function(*parts, evaluate=False)
    return _within_limits(function(*parts))


def _within_limits(value: sp.Expr) -> sp.Expr:
    if not isinstance(value, sp.Expr):
        return value
    if value.has(sp.zoo, sp.nan, sp.oo, -sp.oo):
        raise ModelError("This divides by zero, or takes the logarithm of zero.")
    if value.has(sp.I) or (value.is_number and not value.is_real):
        raise ModelError("This takes a root or a logarithm of a negative number.")
    too_long = any(max(abs(r.p), r.q).bit_length() > 1020 for r in value.atoms(sp.Rational))
    constants = [value] if value.is_number else value.atoms(sp.Float)
    if too_long or not all(math.isfinite(constant) for constant in constants):
        raise ModelError("A number here is too large: the limit is about 1e307.")
    if any(p.exp.is_Number and abs(p.exp) > MAX_EXPONENT for p in value.atoms(sp.Pow)):
        raise ModelError(f"An exponent may not exceed {MAX_EXPONENT} in size.")
    return value


class _Parser:
    """Recursive descent, with one method for each level of Python's precedence."""

    def __init__(
        self,
        tokens: list[_Token],
        declared: Collection[str],
        complete: bool,
        states: Collection[str],
    ) -> None:
        if sum(token in {"abs", "min", "max", *_COMPARISONS} for token in tokens) > MAX_CHOICES:
            raise ModelError(f"The limit is {MAX_CHOICES} comparisons, min, max or abs a line.")
        self.tokens = [_Token(), *reversed(tokens)]
        self.declared, self.complete, self.states = declared, complete, states
        self.read: list[_Token] = []
        self.implied = False  # whether some product had no *
        self.depth = 0

    def take(self, *wanted: str) -> str:
        if self.tokens[-1] not in wanted:
            return ""
        self.read.append(self.tokens.pop())
        return str(self.read[-1])

    def expect(self, wanted: str) -> None:
        found = self.tokens[-1]
        if found == wanted:
            self.take(wanted)
        elif wanted == "else":
            raise ModelError("Every 'if' needs an 'else', as in '0.5 if t < 30 else 0.1'.")
        elif found in ("", *_CLOSING.values()):
            raise ModelError("The brackets do not match.")
        elif found not in KEYWORDS and found[0].isdigit():
            raise ModelError(
                f"A sign is missing between '{self.read[-1]}' and '{found}': *, ^ or _?"
            )
        else:
            raise self.misplaced(found)

    def misplaced(self, token: str) -> ModelError:
        if not token:
            return ModelError("A name or a number is missing at the end.")
        advice = {
            ",": "Write decimals with a point, and nothing after the formula.",
            "=": "To compare, write '=='.",
            "'": "A derivative belongs on the left of an equation.",
        }
        return ModelError(
            f"Unexpected '{token}'. "
            + advice.get(token, "Only arithmetic is allowed: numbers, names, + - * / ^ and ( ).")
        )

    def number(self, value: sp.Basic) -> sp.Expr:
        """A comparison counts as 1 or 0, so that `beta*(t > 30)` means what it says."""
        return value if isinstance(value, sp.Expr) else sp.Piecewise((1, value), (0, True))

    def truth(self, value: sp.Basic) -> sp.Basic:
        if isinstance(value, sp.Expr):
            raise ModelError("A condition must be a comparison, such as 't < 30'.")
        return value

    def nested(self, rule: Callable[[], sp.Basic]) -> sp.Basic:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ModelError(f"The limit is {MAX_NESTING} levels of nesting.")
        value = rule()
        self.depth -= 1
        return value

    def conditional(self) -> sp.Basic:
        value = self.either()
        if not self.take("if"):
            return value
        condition = self.truth(self.either())
        self.expect("else")
        otherwise = self.number(self.nested(self.conditional))
        return sp.Piecewise((self.number(value), condition), (otherwise, True))

    def either(self) -> sp.Basic:
        value = self.both()
        while self.take("or"):
            value = sp.Or(self.truth(value), self.truth(self.both()))
        return value

    def both(self) -> sp.Basic:
        value = self.comparison()
        while self.take("and"):
            value = sp.And(self.truth(value), self.truth(self.comparison()))
        return value

    def comparison(self) -> sp.Basic:
        if self.take("not"):
            return sp.Not(self.truth(self.nested(self.comparison)))
        left, links = self.sum(), []
        while sign := self.take(*_COMPARISONS):
            right = self.sum()
            if not all(isinstance(s, sp.Expr) and not s.has(sp.Piecewise) for s in (left, right)):
                raise ModelError("A comparison cannot hold another. Join them with 'and' or 'or'.")
            links.append(_COMPARISONS[sign](_within_limits(left), _within_limits(right)))
            left = right
        return sp.And(*links) if links else left

    def sum(self) -> sp.Basic:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            term = self.number(self.product())
            terms.append(term if sign == "+" else -term)
        return terms[0] if len(terms) == 1 else sp.Add(*map(self.number, terms))

    def product(self) -> sp.Basic:
        start = len(self.read)
        factors, divided = [self.power()], 0
        while (sign := self.take("*", "/", "%")) or self.factor_follows():
            here = len(self.read)
            factor = self.number(self.power())
            if not sign:
                self.check_implied_product(start, divided, here)
            if sign == "%":
                factors = [_apply(sp.Mod, sp.Mul(*map(self.number, factors)), factor)]
            else:
                factors.append(_apply(sp.Pow, factor, sp.S.NegativeOne) if sign == "/" else factor)
            divided = here if sign in ("/", "%") else 0
        return factors[0] if len(factors) == 1 else sp.Mul(*map(self.number, factors))

    def factor_follows(self) -> bool:
        return self.tokens[-1] in _CLOSING or _is_name(self.tokens[-1])

    def check_implied_product(self, start: int, divided: int, here: int) -> None:
        self.implied = True
        left, right = self.typed(start, here), self.typed(here)
        if divided:
            above, below = self.typed(start, divided), self.typed(divided, here)
            raise _ambiguous(f"{left} {right}", f"{above}({below}*{right})", f"({left})*{right}")
        number = re.fullmatch(r"([\d.]+)([eE])([-+].*)", self.read[here - 1])
        if number and number[2] in self.declared:
            other = f"{number[1]}*{number[2]} {number[3]}*{right}"
            raise _ambiguous(self.typed(start), f"{float(number[0]):g}*{right}", other)

    def typed(self, start: int, end: int | None = None) -> str:
        return "".join(" " * x.spaced + x for x in self.read[start:end]).strip()[-60:]

    def power(self) -> sp.Basic:
        if sign := self.take("+", "-"):
            value = self.number(self.nested(self.power))
            return value if sign == "+" else -value
        start, base = len(self.read), self.atom()
        if not self.take("**", "^"):
            return base
        here, first = len(self.read), self.tokens[-1]
        exponent = self.number(self.nested(self.power))
        if self.complete and "e" not in self.declared and base == sp.Symbol("e"):
            base = sp.E
        # x^2y and I^p S are clear, but e^-kt and 2^3t are not.
        clear = first.isdigit() or (_is_name(first) and self.tokens[-1].spaced)
        if self.factor_follows() and first not in _CLOSING and (base.is_number or not clear):
            head, low, rest = self.typed(start, here), self.typed(here), self.next_factor()
            raise _ambiguous(self.typed(start), f"{head}({low}*{rest})", f"({head}{low})*{rest}")
        return (
            _apply(sp.exp, exponent)
            if base is sp.E
            else _apply(sp.Pow, self.number(base), exponent)
        )

    def next_factor(self) -> str:
        here = len(self.read)
        self.nested(self.power)
        return self.typed(here)

    def atom(self) -> sp.Basic:
        token = self.take(self.tokens[-1])
        if token in _CLOSING:
            value = self.nested(self.conditional)
            self.expect(_CLOSING[token])
            return value
        if re.match(r"\.?[0-9]", token):
            if len(token) > 300 or math.isinf(float(token)):
                raise ModelError("A number here is too large: the limit is about 1e307.")
            return sp.Integer(int(token)) if token.isdigit() else sp.Float(float(token))
        if not _is_name(token):
            raise self.misplaced(token)
        if token == "pi" and token not in self.declared:
            return sp.pi
        if token in FUNCTIONS and token not in self.declared and self.argument_follows():
            return self.call(token)
        if self.tokens[-1] in ("(", "[") and token != "t":
            self.check_bracket_after(token)
        return sp.Symbol(token)

    def argument_follows(self) -> bool:
        return self.factor_follows() or self.tokens[-1][:1].isdigit()

    def check_bracket_after(self, name: str) -> None:
        """S(t) is S, and g(1 - f) is a product. I(t - 5) and f(I) are neither."""
        inside, level, timed = [], 0, False
        for token in reversed(self.tokens):
            inside.append(token)
            timed = timed or (level == 1 and token == "t")
            if not (level := level + (token in _CLOSING) - (token in _CLOSING.values())):
                break
        bracket = "".join(inside)[:60]
        if name not in self.declared and re.fullmatch(_OTHER_FUNCTIONS, name):
            raise ModelError(f"Write {name} with these functions: {', '.join(FUNCTIONS)}.")
        if bracket == "(t)" and (name in self.declared or self.complete):
            del self.tokens[-3:]
        elif name not in self.declared:
            if inside[0] == "(":
                raise ModelError(
                    f"'{name}' is not a function, and has no value. "
                    + suggest(name, [*FUNCTIONS, *self.declared])
                )
        elif timed and inside[1] != "1" and name in self.states:
            raise ModelError(
                f"{name}{bracket} is a delay: it needs {name} at another time. "
                "Only ordinary and fractional equations can be solved here."
            )
        elif (timed and inside[1] != "1") or len(inside) == 3:
            raise ModelError(
                f"'{name}{bracket}' could be the value of {name} at {bracket[1:-1]}, or the "
                f"product {name}*{bracket}. For the first, write out its formula."
            )

    def call(self, name: str) -> sp.Expr:
        start, several = len(self.read) - 1, name in ("min", "max")
        if opening := self.take("(", "[", *"{" * (several or name == "sqrt")):
            arguments = [self.number(self.nested(self.conditional))]
            while self.take(","):
                arguments.append(self.number(self.nested(self.conditional)))
            self.expect(_CLOSING[opening])
        else:
            arguments = [self.number(self.nested(self.power))]
            inner = self.typed(start + 1)
            if (name != "sqrt" and self.take("/", "*")) or self.factor_follows():
                rest = ("/" if self.read[-1] == "/" else "*") + self.next_factor()
                raise _ambiguous(
                    self.typed(start), f"{name}({inner}{rest})", f"{name}({inner}){rest}"
                )
        if several != (len(arguments) > 1):
            raise ModelError(f"'{name}' takes {'two or more values' if several else 'one value'}.")
        return _apply(FUNCTIONS[name], *arguments)
