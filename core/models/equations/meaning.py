"""From a document's syntax to expressions: names resolved, definitions filled in."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache, partial
from graphlib import CycleError, TopologicalSorter

from ...algebra.calculus import evaluate
from ...algebra.expression import UNIT, ZERO, Expr, Number, Product, Symbol, add, factorise, multiply
from ...algebra.functions import FUNCTIONS, Kind, call, whole
from ...algebra.roots import exponential, logarithm, magnitude, real_power, sign
from ...base.arrays import Floats, Mask
from ...base.errors import InputError, suggestion
from . import limits
from .document import Document, Entry
from .syntax import Node, literal

_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
CALLS: dict[str, Callable[[Expr], Expr]] = {
    **{name: partial(call, name) for name, function in FUNCTIONS.items() if function.kind != Kind.MARK},
    **{name: lambda x, of=of: 1 / call(of, x) for name, of in _RECIPROCALS.items()},
    **{f"a{name}": lambda x, of=of: call(f"a{of}", 1 / x) for name, of in _RECIPROCALS.items()},
    "sech": partial(call, "sech"),
    "cot": lambda x: call("cos", x) / call("sin", x),
    "exp": exponential,
    "sqrt": lambda x: real_power(x, Fraction(1, 2)),
    "cbrt": lambda x: real_power(x, Fraction(1, 3)),
    "abs": magnitude,
    "sign": sign,
    "log": logarithm,
    "log10": lambda x: logarithm(x) / math.log(10),
}
SPELLINGS = {"ln": "log", "sgn": "sign", "√": "sqrt", "∛": "cbrt"} | {
    prefix + name[1:]: name for name in CALLS if name[0] == "a" and name != "abs" for prefix in ("arc", "ar")
}
_SAFE_DECADES, _SAFE_POWER = 100, 4  # a few factors, each of 1e±100 or of (1e±30)⁴, are still in range together
_CONSTANTS = dict.fromkeys(("pi", "π"), Number(Fraction(math.pi)))


@dataclass(frozen=True, eq=False)
class Event:
    """A ``when`` line. It fires as ``s`` rises through 0, and also as it falls if ``either_way``.

    Attributes:
        label: Its condition, as typed.
        assignments: New values of states, all computed from the old ones. A mark and a stop have none.
    """

    label: str
    s: Expr
    either_way: bool
    stops: bool
    assignments: Mapping[str, Expr]
    strict: bool = True

    def holds(self, sign: Floats) -> Mask:
        """Whether its condition is true where s has this ``sign``."""
        return sign == 0 if self.either_way else sign > 0 if self.strict else sign >= 0


@dataclass(frozen=True, eq=False)
class Meaning:
    """A first-order system.

    Attributes:
        slopes: The derivative of each state; x'' = f has the states x and x'.
        spellings: Every part of the text with what it means.
        constraints: Expressions that are 0 on a solution. Each is among the invariants too.
        guessed: The states whose initial values are only guesses, to be solved for from the constraints.
        gates, mode, at_zero, floors: Once `modes` has dealt with the switches: the ways in which passing a surface
            hands the run over; the sides that are built in; the side that holds exactly on a surface; and what each
            counter is the floor of.
    """

    variable: str
    slopes: Mapping[str, Expr]
    initial: Mapping[str, Expr]
    outputs: Mapping[str, Expr]
    invariants: Mapping[str, Expr]
    spellings: Sequence[tuple[Node, Expr]]
    events: tuple[Event, ...] = ()
    constraints: Mapping[str, Expr] = field(default_factory=dict)
    guessed: tuple[str, ...] = ()
    gates: Mapping[Expr, int] = field(default_factory=dict)
    mode: Mapping[Expr, int] = field(default_factory=dict)
    at_zero: Mapping[Expr, int] = field(default_factory=dict)
    floors: Mapping[str, Expr] = field(default_factory=dict)

    @property
    def moving(self) -> set[str]:
        return {self.variable, *self.slopes}


def constant(node: Node) -> float:
    """The value of an expression without names, such as a parameter's."""
    value = _Builder({}, {}, []).expression(node)
    assert isinstance(value, Number)
    return float(value.value)


@lru_cache(maxsize=64)
def shaping_parameters(document: Document) -> frozenset[str]:
    """The parameters that stand in exponents, directly or through definitions. `interpret` builds their values in."""
    named = {**document.equations, **document.outputs, **document.invariants}
    nodes = [node for entry in (*named.values(), *document.initial.values()) for node in _nodes_in(entry.value)]
    waiting = [name for node in nodes if node.kind == "power" for name in _names_in(node.children[1])]
    found: set[str] = set()
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting += _names_in(named[name].value) if name in named else []
    return frozenset(found & document.parameters.keys())


def interpret(document: Document, parameters: Mapping[str, float]) -> Meaning:
    """A parameter that is 0 is left out altogether, and with it any singularity that it multiplies."""
    states = _states(document)
    named = {**document.equations, **document.outputs, **document.invariants}
    _check_names(document, states)
    known: dict[str, Expr] = {name: Symbol(name) for name in (document.variable, *states)}
    known |= {name: Symbol(name) if value else ZERO for name, value in parameters.items()}
    builder = _Builder(known, parameters, everything=[*known, *named])
    for name in _in_order_of_need(named):
        builder.define(name, named[name].value)

    initial = {}
    for name in states:
        initial[name] = builder.expression(document.initial[name].value)
        if moving := sorted(initial[name].symbols - set(parameters)):
            raise document.initial[name].place.error(f"an initial value may use parameters only, not {moving[0]}")
    return Meaning(
        document.variable,
        {name: known[name + "'"] for name in states},
        initial,
        {name: known[name] for name in document.outputs},
        {name: known[name] for name in document.invariants},
        builder.spellings,
    )


def _states(document: Document) -> list[str]:
    states: list[str] = []
    for name, entry in document.equations.items():
        stem = name.rstrip("'")
        if len(states) + len(name) - len(stem) > limits.STATES:
            raise entry.place.error(f"the system has more than the limit of {limits.STATES} variables and derivatives")
        states += [stem + "'" * order for order in range(len(name) - len(stem))]
    if not states:
        line = min((entry.place.line for entry in document.equations.values()), default=1)
        raise InputError(document.file, "there is no differential equation; write one such as x' = -x", line, 1)
    return states


def _check_names(document: Document, states: list[str]) -> None:
    roles = {document.variable: "the independent variable", "surface": "reserved for the crossings"}
    groups = (
        ("given by an equation", document.equations),
        ("a parameter", document.parameters),
        ("an output", document.outputs),
        ("an invariant", document.invariants),
    )
    for role, entries in groups:
        for name, entry in entries.items():
            stem = name.rstrip("'")
            if stem in roles:
                raise entry.place.error(f"{stem} is already {roles[stem]}; choose another name")
            roles[stem] = role
    for name, entry in document.initial.items():
        if name not in states:
            raise entry.place.error(f"{name} takes no initial value; {suggestion(name, states)}")
    lines = {name.rstrip("'"): entry.place for name, entry in document.equations.items()}
    for state in states:
        if state not in document.initial:
            key = f'"{state}"' if state.endswith("'") or not state.isascii() else state
            advice = f"add {key} = 0, or another, under [initial]"
            raise lines[state.rstrip("'")].error(f"{state} has no initial value; {advice}")


def _nodes_in(node: Node) -> list[Node]:
    return [node, *(inner for child in node.children for inner in _nodes_in(child))]


def _names_in(node: Node) -> list[str]:
    return [inner.text for inner in _nodes_in(node) if inner.kind == "name"]


def _in_order_of_need(named: Mapping[str, Entry]) -> list[str]:
    needs = {name: [other for other in _names_in(entry.value) if other in named] for name, entry in named.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        path = " → ".join(circle if len(circle) < 10 else [*circle[:8], "…"])
        raise named[circle[0]].place.error(f"the definition is circular ({path}); solve it for {circle[0]}") from None


class _Builder:
    def __init__(self, known: dict[str, Expr], parameters: Mapping[str, float], everything: list[str]) -> None:
        self._known, self._parameters, self._everything = known, parameters, everything
        self._fractions: set[str] = set()
        self.spellings: list[tuple[Node, Expr]] = []

    def define(self, name: str, node: Node) -> None:
        self._known[name] = self.expression(node)
        if self._is_fraction(node):
            self._fractions.add(name)

    def expression(self, node: Node) -> Expr:
        operands = [self.expression(child) for child in node.children]
        try:
            expr = self._combine(node, operands)
        except ZeroDivisionError:
            raise node.place.error("this divides by zero") from None
        except OverflowError:
            raise node.place.error("this is beyond the range of floating-point numbers, about 1e308") from None
        except ArithmeticError as error:
            raise node.place.error(str(error)) from None
        if expr.depth > limits.DEPTH:
            raise node.place.error(f"with its definitions, this is nested deeper than the limit of {limits.DEPTH}")
        for part in (expr, *expr.children):
            if isinstance(part, Product) and any(abs(p) > limits.EXPONENT for _, p in part.factors):
                raise node.place.error(f"the powers here come to more than the limit of {limits.EXPONENT}")
        self.spellings.append((node, expr))
        return expr

    def _combine(self, node: Node, operands: list[Expr]) -> Expr:
        weights = [-UNIT if operator in "-/" else UNIT for operator in node.text]
        match node.kind:
            case "number":
                return Number(literal(node))
            case "sum" | "negation":
                return add(zip(operands, weights, strict=True))
            case "product":
                return multiply(zip(operands, weights, strict=True))
            case "power":
                return self._power(node, *operands)
            case "call":
                return self._function(node)(operands[0])
        return self._name(node)

    def _name(self, node: Node) -> Expr:
        name = node.text
        if (value := self._known.get(name, _CONSTANTS.get(name))) is not None:
            return value
        if SPELLINGS.get(name, name) in CALLS:
            raise node.place.error(f"{name} is a function; write {name}(…)")
        if not self._everything:
            raise node.place.error(f"only a number can stand here, not {name}")
        if len(name) == 2 and all(letter in self._everything for letter in name):
            hint = f"did you mean {name[0]}*{name[1]}?"
        else:
            hint = "for Euler's number write exp(1)" if name == "e" else suggestion(name, [*self._everything, "pi"])
        raise node.place.error(f"{name} is unknown: it has no equation and is not under [parameters]; {hint}")

    def _function(self, node: Node) -> Callable[[Expr], Expr]:
        name = SPELLINGS.get(node.text, node.text)
        if name in CALLS:
            return CALLS[name]
        if name in self._everything or name in _CONSTANTS:
            raise node.place.error(f"{name} is not a function; write {name}*(…) for a product, or plain {name}")
        raise node.place.error(f"{name} is an unknown function; {suggestion(name, CALLS, 0.65)}")

    def _power(self, node: Node, base: Expr, exponent: Expr) -> Expr:
        if not exponent.symbols <= self._parameters.keys():
            return exponential(exponent * logarithm(base))
        value = float(evaluate([exponent], {name: self._parameters[name] for name in exponent.symbols})[0])
        if not abs(value) <= limits.EXPONENT:
            raise node.place.error(f"the exponent {value:.6g} is beyond the limit of ±{limits.EXPONENT}")
        if value.is_integer() and self._spreads_out_of_range(base, value):
            return whole(base) ** int(value)
        if isinstance(exponent, Number) and self._is_fraction(node.children[1]):
            return real_power(base, exponent.value)
        simple = Fraction(value).limit_denominator(10_000)
        return real_power(
            base, simple if abs(simple - value) <= 4e-16 * abs(value) else Fraction(value), odd_roots=False
        )

    def _spreads_out_of_range(self, base: Expr, exponent: float) -> bool:
        """Whether the power of each factor might overflow though that of the whole does not, as in (x/L)^20."""
        scale, factors = factorise(base)
        if not (scale and base.symbols - self._parameters.keys()):
            return False
        with_units = any(part.symbols <= self._parameters.keys() for part, _ in factors)
        return abs(exponent * math.log10(abs(scale))) > _SAFE_DECADES or (with_units and abs(exponent) > _SAFE_POWER)

    def _is_fraction(self, node: Node) -> bool:
        """Whether ``node`` is written with whole numbers alone, as 2/3 is and 0.6 is not."""
        if node.kind == "number":
            return literal(node).denominator == 1
        if node.kind == "name":
            return node.text in self._fractions
        return node.kind != "call" and all(map(self._is_fraction, node.children))
