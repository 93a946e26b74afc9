"""The immutable Model: a system of equations together with its numbers."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from types import FunctionType
from typing import Any

import sympy as sp

from epikit.core._model_checks import (
    refuse_mistyped_source,
    warn_of_foreign_infections,
    warn_of_instants,
    warn_of_pinned_totals,
)
from epikit.core._spelling import NAME, as_known, keyboard_signs
from epikit.core.curves import Curve, TimeTable, as_curve
from epikit.core.groups import Groups, indexed_names, is_one_value
from epikit.core.parameter import Frozen, Parameter, finite, named, require_known
from epikit.core.parse_model import Flow, compartments_of, read_lines
from epikit.core.system import TIME, System, by_name, names_in, per_system
from epikit.core.to_latex import system_latex
from epikit.core.to_python import UNDEFINED, Function, Numbers, compile_expressions, why_undefined
from epikit.errors import ModelError, NoAnswerError, suggest

Value = Any  # a number, a Parameter, a function of time, or one of them for each group
Order = str | float
_Pairs = tuple[tuple[str, str], ...]


class Model:
    """A compartmental model, written as it stands on the blackboard.

    Each compartment changes at the sum of its inflows less the sum of its outflows.
    A model never changes: `with_parameters` and `with_initial` make new ones.

    Parameters
    ----------
    text : str
        Flows (`S -> I : rate`), equations (`x' = rate`) and definitions (`N = S + I`), one a line,
        as plain text or LaTeX. `t` is time. The text is parsed, and never run.
    infected : list of str, optional
        The compartments that hold infection. Flows into them from elsewhere are new infections.
    parameters : dict, optional
        For each name: a number, a `Parameter`, a formula as text, a Python function of time, or
        a pandas Series by time or date. With groups, a list or matrix of numbers.
    initial : dict, optional
        The state at the start. A compartment that is left out starts at 0.
    groups : list, optional
        The labels over which an index runs, as in `S[i]`.
    new_infections : dict, optional
        For infected compartments, the terms to count as new infections instead.
    order : float, str or dict, optional
        Makes the derivatives Caputo derivatives of this order: a number or a parameter's name.
    compartments : list of str, optional
        The order in which to list them.
    name, source : str
        What the model is called, and where it comes from.
    meanings : dict, optional
        What each compartment holds, for legends.
    unit, time_unit : str
        What the compartments count, and the unit of time.
    duration : float, optional
        How long a typical run lasts, for sliders.

    Raises
    ------
    ModelError
        With the line and the name at fault, or with both readings of an ambiguous formula.

    Examples
    --------
    >>> sir = ek.Model(
    ...     '''
    ...     S -> I : beta * S * I / N    # infection
    ...     I -> R : gamma * I           # recovery
    ...     N = S + I + R
    ...     ''',
    ...     infected=["I"],
    ...     parameters={"beta": 0.5, "gamma": 0.25},
    ...     initial={"S": 990, "I": 10},
    ... )
    >>> sir.equations["R"]
    I*gamma
    """

    text: str
    system: System
    parameters: Mapping[str, float]
    initial: Mapping[str, float]
    order: Mapping[str, Order]
    name: str
    source: str
    meanings: Mapping[str, str]
    unit: str
    time_unit: str
    duration: float | None
    _details: Mapping[str, Parameter]
    _varying: Mapping[str, str | Curve]
    _shape: tuple[tuple[str, ...], tuple[str, ...], _Pairs | None, Groups, frozenset[str]]
    _ranks: Mapping[str, int]
    _defined: Mapping[str, str]

    def __init__(
        self,
        text: str,
        *,
        infected: Iterable[str] | None = None,
        parameters: Mapping[str, Value] | None = None,
        initial: Mapping[str, Any] | None = None,
        groups: Iterable[Any] | None = None,
        new_infections: Mapping[str, str] | None = None,
        order: Order | Mapping[str, Order] | None = None,
        compartments: Sequence[str] | None = None,
        name: str = "",
        source: str = "",
        meanings: Mapping[str, str] | None = None,
        unit: str = "",
        time_unit: str = "",
        duration: float | None = None,
    ) -> None:
        values = named(parameters, "parameters")
        grouping, typed = Groups.of(groups), read_lines(text, values)
        lines = grouping.write_out(typed)
        families = grouping.families(lines)
        known = (*compartments_of(lines), *families)
        new, ranks = named(new_infections, "new_infections"), {}
        if grouping.labels:
            texts = [f"{x.source} {x.target} {x.formula}" for x in typed]
            ranks = indexed_names([*texts, *map(str, new.values())], {})

        def members(names: Iterable[Any]) -> list[str]:
            spelt = (as_known(str(name).removesuffix("[i]"), known) for name in names)
            return [x for name in spelt for x in families.get(name, [name])]

        def by_member(values: Any, argument: str) -> dict[str, Any]:
            spelt = named(values, argument, known)
            return grouping.spread(spelt, ranks, formulas=argument == "new_infections")

        stems = members(name.partition("[")[0] for name in compartments_of(typed))
        found = tuple(dict.fromkeys(stems))
        if compartments is not None:
            compartments = members(compartments)
            require_known(compartments, found, "compartment")
            found = tuple(dict.fromkeys((*compartments, *found)))
        new = by_member(new, "new_infections")
        if not isinstance(infected, Iterable | None):
            raise ModelError("infected= takes a list of names, such as ['E', 'I'].")
        listed = members([infected] if isinstance(infected, str) else infected or new)
        orders = by_member(order, "order") if isinstance(order, Mapping) else {}
        if order is not None and not isinstance(order, Mapping):
            orders = dict.fromkeys(found, order)
        meanings = by_member(meanings, "meanings")
        require_known([*listed, *new, *orders, *meanings], found, "compartment")
        require_known(new, listed, "listed infected compartment")
        vars(self).update(
            text=text, name=name, source=source, unit=unit, time_unit=time_unit,
            duration=None if duration is None else finite(duration, "The duration"),
            meanings=Frozen(meanings), order=Frozen(orders), parameters={},
            initial=dict.fromkeys(found, 0.0), _details={}, _varying={}, _ranks=ranks,
            _defined={x.target: x.formula for x in lines if x.kind == "definition"},
            _shape=(
                found,
                tuple(x for x in found if x in listed),
                tuple((key, str(value)) for key, value in new.items()) or None,
                grouping,
                frozenset(values),
            ),
        )  # fmt: skip
        self._set_parameters(values)
        self._set_initial(named(initial, "initial"))
        refuse_mistyped_source(self, lines)
        warn_of_pinned_totals(self, self._defined, ())
        warn_of_foreign_infections(self)

    @property
    def compartments(self) -> tuple[str, ...]:
        """The names of the compartments, in the order of a state."""
        return self.system.compartments

    @property
    def infected(self) -> tuple[str, ...]:
        """The compartments that hold infection."""
        return self.system.infected

    @property
    def groups(self) -> tuple[str, ...]:
        """The labels of the groups: none in a model without `groups=`."""
        return self.system.groups.labels

    def members(self, name: str) -> tuple[str, ...]:
        """The plain names behind an indexed one: S_young and S_old for S.

        Parameters
        ----------
        name : str
            A compartment, definition or parameter. One without an index stands for itself.

        Returns
        -------
        tuple of str
            In the order of the groups; a matrix is listed row by row.

        Examples
        --------
        >>> ek.Model("S[i] -> : S[i]", groups=["young", "old"]).members("S")
        ('S_young', 'S_old')
        """
        return self.system.groups.members(name, self._ranks.get(name, 0))

    @property
    def flows(self) -> tuple[Flow, ...]:
        """The flows as written, with definitions kept by name."""
        return self.system.flows

    @property
    def definitions(self) -> Mapping[str, sp.Expr]:
        """The definitions as written, and the parameters that were given as text."""
        return Frozen(self.system.definitions)

    @property
    def tables(self) -> Mapping[str, TimeTable]:
        """The parameters that were given as a Series, each as a function of `t`."""
        return Frozen({name: x for name, x in self._varying.items() if isinstance(x, TimeTable)})

    @property
    def origin(self) -> Any:
        """The date of t = 0, if a parameter was given as a Series with dates; otherwise None."""
        return next((x.origin for x in self.tables.values() if x.origin is not None), None)

    @property
    def equations(self) -> Mapping[str, sp.Expr]:
        """Each compartment's rate of change, with the definitions substituted."""
        return Frozen(self.system.equations)

    @property
    def details(self) -> Mapping[str, Parameter]:
        """Each parameter's meaning, unit, slider range and status."""
        described = {}
        for name, value in self.parameters.items():
            known = self._details.get(name, Parameter(value))
            changed = known.value != value
            described[name] = replace(known, value=value, status="chosen") if changed else known
        return Frozen(described)

    @property
    def orders(self) -> tuple[float, ...]:
        """The order of each compartment's derivative: all 1 in an ordinary model."""
        given = (self.order.get(name, 1.0) for name in self.compartments)
        return tuple(self.parameters[x] if isinstance(x, str) else float(x) for x in given)

    @property
    def autonomous(self) -> bool:
        """Whether the rates are free of `t` at these values, as 1 + a*cos(t) is at a = 0."""
        return self.system.autonomous or _stops_time(self.system, _zeros(self))

    def with_parameters(self, /, **changes: Value) -> "Model":
        """A copy with new values, which shares this model's compiled work.

        Parameters
        ----------
        **changes
            Values by name, of any kind that `parameters=` takes. A number pins a definition.

        Returns
        -------
        Model

        Examples
        --------
        >>> lockdown = ek.models.sir().with_parameters(beta="0.5 if t < 30 else 0.1")
        >>> lockdown.value("beta", at={"t": 40})
        0.1
        """
        copy = self._copy()
        copy._set_parameters(changes)
        if copy.system is not self.system:
            warn_of_pinned_totals(copy, self._defined, self.parameters)
        return copy

    def with_initial(self, /, **changes: Any) -> "Model":
        """A copy in which the named compartments start elsewhere.

        Parameters
        ----------
        **changes
            Initial values by name. The other compartments keep theirs.

        Returns
        -------
        Model

        Examples
        --------
        >>> ek.models.sir().with_initial(I=1).initial
        {'S': 990.0, 'I': 1.0, 'R': 0.0}
        """
        copy = self._copy()
        copy._set_initial(changes)
        return copy

    def value(self, formula: str | sp.Expr, at: Mapping[str, float] | None = None) -> float:
        """A name or a formula as a number.

        Parameters
        ----------
        formula : str or SymPy expression
        at : dict, optional
            Values of compartments, and of `t`. The rest are as at the start.

        Returns
        -------
        float

        Raises
        ------
        ModelError
            If the formula has no finite value there.

        Examples
        --------
        >>> ek.models.sir().value("I/N")
        0.01
        """
        point = {**self.initial, "t": 0.0, **named(at, "at", self.initial)}
        require_known(point, (*self.compartments, "t"), "compartment")
        *state, t = (finite(x, f"The value of {name}") for name, x in point.items())
        try:
            return finite(self.function([formula])(t, state)[0], f"'{formula}'")
        except ModelError:
            raise
        except UNDEFINED as error:
            raise ModelError(f"'{formula}' has no value there: {why_undefined(error)}.") from None

    def function(
        self, formulas: Iterable[str | sp.Expr] | None = None, numbers: Numbers = "float"
    ) -> Function:
        """A compiled `f(t, state)` that lists the rates of change, or the given formulas.

        Parameters
        ----------
        formulas : list of str or SymPy expressions, optional
        numbers : {"float", "array", "complex", "wide"}
            What it computes with: floats, NumPy arrays, complex numbers or mpmath's numbers.

        Returns
        -------
        function
            In the form that SciPy's `solve_ivp` takes.

        Examples
        --------
        >>> ek.Model("x' = x*(3 - x)").function()(0, [1.0])
        [2.0]
        """
        if formulas is None:
            return self.bind(_compiled_rates(self.system, numbers))
        return self.bind(_compiled_formulas(self.system, tuple(formulas), numbers))

    def bind(self, compiled: Any) -> Function:
        """Give this model's values to a result of `compile_expressions`.

        Parameters
        ----------
        compiled : function
            From the parameters' values to a function of time and state.

        Returns
        -------
        function

        Raises
        ------
        NoAnswerError
            If a definition has no value with these parameters.
        """
        try:
            return compiled(self.parameters.values())
        except UNDEFINED as error:
            raise NoAnswerError(
                f"With these parameter values, a definition ({', '.join(self.system.constants)}) "
                f"meets {why_undefined(error)}."
            ) from None

    def _copy(self) -> "Model":
        copy = object.__new__(type(self))
        vars(copy).update(vars(self))
        return copy

    def _set_parameters(self, changes: Mapping[str, Value]) -> None:
        if not changes.keys() <= self.parameters.keys():
            known = (*self.parameters, *self._varying, *self._defined, *self._ranks)
            typed = self._words(*changes.values())
            changes = {x if x in typed else as_known(x, known): v for x, v in changes.items()}
        if (groups := self._shape[3]).labels:
            texts = (x for x in changes.values() if isinstance(x, str))
            vars(self)["_ranks"] = indexed_names(texts, self._ranks)
            changes = groups.spread(changes, self._ranks, formulas=True)
        numbers, varying, details = dict(self.parameters), dict(self._varying), self._details
        for name, value in changes.items():
            if isinstance(value, Parameter):
                details, value = {**details, name: value}, value.value
            if not isinstance(value, float):
                value = as_curve(name, value, self.time_unit) or value
            if isinstance(value, str | Curve):
                numbers.pop(name, None)
                varying[name] = value
                continue
            numbers[name] = finite(value, f"The parameter {name}")
            varying.pop(name, None)
        reshaped = numbers.keys() != self.parameters.keys() or varying != self._varying
        added = [x for x in changes if x not in self.parameters and x not in self._varying]
        vars(self).update(parameters=Frozen(numbers), _varying=varying, _details=details)
        if reshaped or "system" not in vars(self):
            for name in added:
                if name in self._shape[0] or name == "t":
                    role = "time" if name == "t" else "a compartment: set its initial value instead"
                    raise ModelError(f"'{name}' cannot be a parameter. It is {role}.")
            pairs = tuple(varying.items())
            vars(self)["system"] = _system(self.text, tuple(numbers), pairs, *self._shape)
            self._check_used(added)
            warn_of_instants(self.system)
            if len({x.origin for x in self.tables.values()} - {None}) > 1:
                raise ModelError(
                    f"The tables of {' and '.join(self.tables)} start on different dates. "
                    "Cut them to one first date, which is t = 0."
                )
        if self.order:
            self._check_orders()

    def _words(self, *others: object) -> set[str]:
        """The names in every text that the model was given."""
        typed = [line.partition("#")[0] for line in self.text.splitlines()]
        typed += map(str, self.order.values())
        typed += [formula for _, formula in self._shape[2] or ()]
        typed += [x for x in (*self._varying.values(), *others) if isinstance(x, str)]
        return set(re.findall(NAME, keyboard_signs(" ".join(typed))))

    def _check_used(self, added: list[str]) -> None:
        used = self._words() | self.system.used | set(self._defined)
        used.update(x for name in self._ranks for x in self.members(name))
        for name in added:
            if name not in used or not re.fullmatch(NAME, name):
                known = [x for x in (*self.parameters, *self.system.definitions) if x in used]
                raise ModelError(f"The model does not use '{name}'. {suggest(name, known)}")

    def _check_orders(self) -> None:
        for order in self.order.values():
            if isinstance(order, str):
                require_known([order], self.parameters, "constant parameter")
            value = self.parameters[order] if isinstance(order, str) else finite(order, "An order")
            if not 0 < value <= 1:
                which = f"{order} = " if isinstance(order, str) else ""
                raise ModelError(f"An order must be above 0 and at most 1, not {which}{value:g}.")

    def _set_initial(self, changes: Mapping[str, Any]) -> None:
        if not changes.keys() <= self.initial.keys():
            changes = named(changes, "initial", (*self.compartments, *self._ranks))
        if self._ranks:
            for name, value in changes.items():
                if name in self._ranks and is_one_value(value) and value != 0:
                    raise ModelError(
                        f"Is {name} = {value} the total, or the number in each group? "
                        f"Give a list, or name a group, as in {self.members(name)[0]}={value}."
                    )
            changes = self.system.groups.spread(changes, self._ranks)
        require_known(changes, self.compartments, "compartment")
        state = dict(self.initial)
        for name, value in changes.items():
            state[name] = finite(value, f"The initial value of {name}")
            if state[name] < 0 and (self.infected or name not in self.system.bare):
                raise ModelError(f"{name} starts at {value}, but a population cannot be negative.")
        vars(self)["initial"] = Frozen(state)

    def __setattr__(self, name: str, value: object = None) -> None:
        raise AttributeError("A model never changes: use with_parameters or with_initial.")

    __delattr__ = __setattr__

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "system"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._set_parameters({})

    def __repr__(self) -> str:
        rows = [f"{name}' = {rate}" for name, rate in self.system.rates.items()]
        rows += [f"{name} = {value}" for name, value in self.system.definitions.items()]
        return "\n".join(rows)

    def _repr_latex_(self) -> str:
        return system_latex(self.system, dict(self.order))


def zeros_that_stop_time(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """What a formula must put in to be rid of `t`: a = 0, for the rate 1 + a*cos(t)."""
    zeros = {} if model.system.autonomous else _zeros(model)
    for name in list(zeros):
        if _stops_time(model.system, fewer := {x: zeros[x] for x in zeros if x != name}):
            zeros = fewer
    return zeros


def _zeros(model: Model) -> dict[sp.Symbol, sp.Expr]:
    values = (*model.parameters.items(), *model.system.definitions.items())
    return {sp.Symbol(name): sp.S.Zero for name, value in values if not value}


def _stops_time(system: System, zeros: Mapping[sp.Symbol, sp.Expr]) -> bool:
    rates = (system.expand(x, system.typed_numbers) for x in system.rates.values())
    return not any(x.xreplace(zeros).has(TIME, sp.nan, sp.zoo) for x in rates)


def require_model(model: object) -> None:
    if not isinstance(model, Model):
        call = f" Call it first: {model.__name__}()." if isinstance(model, FunctionType) else ""
        raise ModelError(f"This needs an ek.Model, not a {type(model).__name__}.{call}")


@lru_cache(maxsize=256)
def _system(
    text: str,
    parameters: tuple[str, ...],
    varying: tuple[tuple[str, str | Curve], ...],
    compartments: tuple[str, ...],
    infected: tuple[str, ...],
    new: _Pairs | None,
    groups: Groups,
    first_parameters: frozenset[str],
) -> System:
    given = None if new is None else dict(new)
    lines = groups.write_out(read_lines(text, first_parameters))
    return System(lines, compartments, parameters, dict(varying), infected, given, groups)


@per_system
def _compiled_rates(system: System, numbers: Numbers) -> Any:
    return compile_expressions(system, list(system.rates.values()), numbers)


@lru_cache(maxsize=256)  # formulas come and go, so only the latest are kept
def _compiled_formulas(system: System, formulas: tuple[Any, ...], numbers: Numbers) -> Any:
    expressions = [
        system.parse(x) if isinstance(x, str) else by_name(sp.S(x)).xreplace(system.totals)
        for x in formulas
    ]
    known = (*system.compartments, *system.parameters, *system.definitions, "t")
    require_known(sorted(names_in(*expressions)), known, "name")
    return compile_expressions(system, expressions, numbers)
