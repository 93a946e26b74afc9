"""What epikit raises and warns of, and the helpers that word it."""

import sys
import warnings
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from traceback import walk_stack


class ModelError(ValueError):
    """A model, or a question asked of it, has no answer as it stands."""


class NoAnswerError(ModelError):
    """The question is well put, but what it asks for does not exist: there is no R0, say."""


class DataError(ValueError):
    """A file or a series cannot be read without guessing."""


class ModelWarning(UserWarning):
    """The answer follows from the model, but the model may not say what its author meant."""


class DataWarning(UserWarning):
    """The data were read, but hold something that their user should know about."""


def warn(message: str | Warning, kind: type[Warning] = ModelWarning) -> None:
    """Warn at the user's own line, however deep inside the library the doubt arose."""
    modules = [str(x.f_globals.get("__name__")) for x, _ in walk_stack(sys._getframe())]
    outermost = max(i for i, name in enumerate(modules) if name.startswith("epikit."))
    warnings.warn(message, kind, stacklevel=outermost + 2)


def listed(names: Collection[object], most: int = 6) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, [*names][:most])) + more


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that `name` is most likely a slip for."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    matches = get_close_matches(str(name)[:100].lower(), by_lower_case, n=1)
    return by_lower_case[matches[0]] if matches else None


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists the choices."""
    names = list(known)
    if match := nearest(name, names):
        return f"Did you mean '{match}'?"
    if not names:
        return "There are none."
    return f"The choices are {', '.join(names[:12])}{', ...' if len(names) > 12 else '.'}"
