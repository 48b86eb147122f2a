"""The grammar of an expression. Only what is listed here is accepted, and nothing is ever executed."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError, excerpt
from . import limits

# Each character is replaced by one other, so that columns stay true.
_PASTED = str.maketrans("−–—‐‑×·⋅∗∙÷∕⁄′’‘´ʹ`µ\u200b\u2060\ufeff", "-----*****///''''''μ   ")
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_PRIMES = {"'": 1, "″": 2, "”": 2, "‴": 3}
_BINDING = {"sum": 0, "product": 1, "negation": 2, "power": 3}
_NOT_IN_NAMES = "⁰¹²³⁴⁵⁶⁷⁸⁹¼½¾"
NAME = rf"[^\W\d{_NOT_IN_NAMES}](?:[^\W{_NOT_IN_NAMES}]|[\u0300-\u036f])*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_NAMED = re.compile(rf"(?P<stem>{NAME}|[√∛])(?P<primes>['″”‴]*)")
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})|(?P<name>{_NAMED.pattern})|(?P<raised>[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(?P<mark>\*\*|[-+*/^()=])|(?P<other>\S)"
)


class Place(NamedTuple):
    """Where some text begins in a file, counted from 1."""

    file: str
    line: int
    column: int

    def error(self, problem: str) -> InputError:
        return InputError(self.file, problem, self.line, self.column)


Locate = Callable[[int], Place]  # where the character with this index stands; escapes make that uneven


class Token(NamedTuple):
    kind: str
    text: str
    place: Place


@dataclass(frozen=True, eq=False)
class Node:
    """A number, name, call, power, sum, product or negation.

    ``text`` is the number, the name or the function; for a sum or product, the operator before each child.
    """

    kind: str
    text: str
    place: Place
    children: tuple[Node, ...] = ()


def clean_name(text: str) -> str | None:
    """``text`` as a name with plain primes, or None if it is not one."""
    match = _NAMED.fullmatch(text.translate(_PASTED).strip())
    if match is None:
        return None
    return unicodedata.normalize("NFC", match["stem"]) + "'" * sum(_PRIMES[prime] for prime in match["primes"])


def spelled(node: Node, inside: str = "") -> str:
    """``node`` as plain text, in brackets if it needs them ``inside`` a node of that kind."""
    parts = [spelled(child, node.kind) for child in node.children]
    if node.kind in ("sum", "product"):
        gap = " " * (node.kind == "sum")
        text = parts[0] + "".join(
            f"{gap}{mark}{gap}{part}" for mark, part in zip(node.text[1:], parts[1:], strict=True)
        )
    else:
        text = {"call": "{0}({1})", "power": "{1}^{2}", "negation": "-{1}"}.get(node.kind, "{0}").format(
            node.text, *parts
        )
    return f"({text})" if _BINDING.get(node.kind, 9) <= _BINDING.get(inside, -1) else text


def literal(node: Node) -> Fraction:
    value = float(node.text)
    if math.isinf(value) or (value == 0 and node.text.lower().partition("e")[0].strip("0.+-")):
        raise node.place.error(f"{excerpt(node.text)} is beyond the range of floating-point numbers, about 1e±308")
    return Fraction(node.text) if value and len(node.text) < 40 else Fraction(value)


class Parser:
    """Recursive descent over the lines of one file, which share a limit on their number of tokens."""

    def __init__(self) -> None:
        self._tokens: list[Token] = []
        self._count = self._depth = 0

    def expression(self, text: str, locate: Locate) -> Node:
        self._read(text, locate)
        return self._to_the_end()

    def equation(self, text: str, locate: Locate) -> tuple[Node, Node]:
        """The name on the left of the equals sign and the expression on its right."""
        self._read(text, locate)
        left = self._tokens.pop()
        if left.kind != "name" or self._tokens[-1].text != "=":
            raise left.place.error("write one name on the left of =, as in x'' = -x or r = abs(x); dx/dt is x'")
        self._tokens.pop()
        return Node("name", left.text, left.place), self._to_the_end()

    def _read(self, text: str, locate: Locate) -> None:
        tokens = []
        text = text.translate(_PASTED)
        for match in _TOKEN.finditer(text):
            here = locate(match.start())
            self._count += 1
            if self._count > limits.TOKENS:
                raise here.error(f"the model is longer than the limit of {limits.TOKENS:,} symbols")
            kind = str(match.lastgroup)
            if kind == "other":
                raise here.error(_stray(text, match.start()))
            tokens.append(Token(kind, clean_name(match[0]) or match[0], here))
        tokens.append(Token("end", "", locate(len(text.rstrip()))))
        self._tokens, self._depth = tokens[::-1], 0

    def _to_the_end(self) -> Node:
        node = self._sum()
        if (extra := self._tokens[-1]).kind != "end":
            raise extra.place.error(
                "this ) has no ( before it" if extra.text == ")" else "write one equation on each line"
            )
        return node

    def _sum(self) -> Node:
        operators, children = "+", [self._product()]
        while self._tokens[-1].text in ("+", "-"):
            operators += self._tokens.pop().text
            children.append(self._product())
        return children[0] if len(children) == 1 else Node("sum", operators, children[0].place, tuple(children))

    def _product(self) -> Node:
        operators, children = "*", [self._factor()]
        while self._tokens[-1].text in ("*", "/"):
            operators += self._tokens.pop().text
            children.append(self._factor())
        following = self._tokens[-1]
        if following.kind in ("number", "name") or following.text == "(":
            last = children[-1]
            before = last.text if last.kind in ("number", "name") else "…"
            advice = f"write {before}*{following.text}"
            if last.kind == "power" and last.children[0].kind == "name" and following.text == "(":
                advice = f"write * here, or for a power of a function {last.children[0].text}(…)^2"
            elif last.kind == "name" and following.text != "(":
                advice = f"write {before}*{following.text}, or for a function {before}({following.text})"
            elif last.kind == "number" and following.text in ("d", "D"):
                advice += f", or for an exponent {before}e…"
            raise following.place.error(f"an operator is missing; {advice}")
        return children[0] if len(children) == 1 else Node("product", operators, children[0].place, tuple(children))

    def _factor(self) -> Node:
        self._depth += 1
        first = self._tokens[-1]
        if self._depth > limits.NESTING:
            raise first.place.error(f"this is nested deeper than the limit of {limits.NESTING}; name a part of it")
        if first.text in ("+", "-"):
            self._tokens.pop()
            node = self._factor() if first.text == "+" else Node("negation", "-", first.place, (self._factor(),))
        else:
            node = self._primary()
            if self._tokens[-1].kind == "raised":
                _, digits, place = self._tokens.pop()
                node = Node("power", "^", place, (node, Node("number", digits.translate(_RAISED), place)))
            if self._tokens[-1].text in ("^", "**"):
                node = Node("power", "^", self._tokens.pop().place, (node, self._factor()))
        self._depth -= 1
        return node

    def _primary(self) -> Node:
        token = self._tokens.pop()
        if token.kind == "number" or (token.kind == "name" and self._tokens[-1].text != "("):
            return Node(token.kind, token.text, token.place)
        if token.kind == "name":
            return Node("call", token.text, token.place, (self._primary(),))
        if token.text != "(":
            found = "the line ends" if token.kind == "end" else f"there is {token.text}"
            raise token.place.error(f"a number, a name or ( should come here, but {found}")
        inside = self._sum()
        if self._tokens.pop().text != ")":
            raise token.place.error("this ( is never closed; add )")
        return inside


def _stray(text: str, index: int) -> str:
    """What is wrong with the character at ``index``, which has no place in the grammar."""
    character = text[index]
    whole, part = re.search(r"\d*$", text[max(index - 20, 0) : index]), re.match(r"\d*", text[index + 1 : index + 20])
    if character == "," and whole and part and whole[0] and part[0]:
        return f"{whole[0]},{part[0]} is ambiguous; write {whole[0]}.{part[0]}, with a decimal point and no separators"
    advice = {
        ",": "no function takes two arguments; max(x, 0) is (x + abs(x))/2",
        "|": "write abs(x)",
        ";": "write one equation on each line",
        "'": "a prime belongs right after a name, as in x'",
        **dict.fromkeys("[]{}", "use round brackets"),
    }
    return f"{character!r} cannot stand here; {advice.get(character, 'the operators are + - * / and ^')}"
