"""A model file's TOML, read leniently and with the place of everything in it."""

import re
import tomllib
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ...base.errors import InputError, excerpt, is_unprintable, suggestion
from . import limits
from .lenient import ASSIGNMENT, SPACES, as_toml
from .spots import STRING, Route, Spot, find_spots
from .syntax import Locate, Node, Parser, Place, clean_name

TABLES = ("parameters", "initial", "outputs", "invariants")
KEYS = ("name", "description", "variable", "span", "equations", *TABLES)

_LONG_KEY = re.compile(rf"(?:\.[\w \t-]*){{{limits.NESTING}}}")  # tomllib needs the square of its length in memory


class Entry(NamedTuple):
    """A name and the expression that it stands for."""

    place: Place
    value: Node


@dataclass(frozen=True, eq=False)
class Document:
    """A model file that is well formed; whether it makes sense is for `meaning` to say."""

    file: str
    text: str
    name: str
    description: str
    variable: str
    span: tuple[Node, Node]
    equations: Mapping[str, Entry]
    parameters: Mapping[str, Entry]
    initial: Mapping[str, Entry]
    outputs: Mapping[str, Entry]
    invariants: Mapping[str, Entry]


def read_document(text: str, file: str) -> Document:
    if len(text) > limits.CHARACTERS:
        raise InputError(file, f"is longer than the limit of {limits.CHARACTERS:,} characters")
    return _Reader(text, file).document()


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file, self._parser = text, file, Parser()
        plain = text.replace("\r\n", "\n")
        keys = re.sub(rf"{STRING}|#.*", lambda match: "\n" * match[0].count("\n"), plain)
        if long := _LONG_KEY.search(keys):
            raise InputError(file, "this key is nested too deeply", keys.count("\n", 0, long.start()) + 1, 1)
        toml = as_toml(plain, TABLES)
        self._data, self._spots = self._load(toml), find_spots(toml)
        self._starts = [0, *(match.end() for match in re.finditer("\n", toml))]
        pairs = zip(plain.translate(SPACES).split("\n"), toml.translate(SPACES).split("\n"), strict=True)
        self._mended = {row: ASSIGNMENT.fullmatch(typed) for row, (typed, read) in enumerate(pairs) if typed != read}

    def document(self) -> Document:
        for key in self._data:
            if key not in KEYS:
                hint = suggestion(key, KEYS) + (" A number belongs under [parameters] or [initial]." * (len(key) < 4))
                raise self._place(key).error(f"{excerpt(key)} is not a key of a model file; {hint}")
        tables = [self._table(table) for table in TABLES]
        for key, example in (("equations", "equations = \"x'' = -x\""), ("span", "span = [0, 10]")):
            if key not in self._data:
                raise InputError(
                    self._file, f"has no {key}; add a line such as {example} above the first [table]", 1, 1
                )
        variable = clean_name(self._words("variable", "t"))
        if variable is None or variable.endswith("'"):
            raise self._place("variable").error('the variable must be a plain name, such as "t"')
        name, description = self._words("name", "Untitled model"), self._words("description", "")
        return Document(self._file, self._text, name, description, variable, self._span(), self._equations(), *tables)

    def _load(self, text: str) -> dict[str, Any]:
        try:
            return tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            reason, _, rest = str(error).partition(" (at ")
            found = re.match(r"line (\d+)", rest)
            line = int(found[1]) if found else len(self._text.rstrip("\n").split("\n"))
            if "overwrite" in reason or "twice" in reason:
                reason = "this is given twice"
            advice = 'each line is key = value, with text in "quotes" and the equations between """ and """'
            raise InputError(self._file, f"not valid TOML ({reason[:80]}); {advice}", line, 1) from None

    def _spot(self, route: Route) -> Spot:
        return self._spots.get(route, Spot(0, 0))

    def _at(self, offset: int, part: str, text: str = "") -> Place:
        """On a line that was mended, offsets are not the user's: look for ``text`` in the ``part`` as it was typed."""
        row = bisect_right(self._starts, offset) - 1
        column = offset - self._starts[row]
        if typed := self._mended.get(row):
            column = typed.start(part) + max(typed[part].find(text), 0)
        return Place(self._file, row + 1, column + 1)

    def _place(self, *route: str | int) -> Place:
        return self._at(self._spot(route).key, "key")

    def _value_place(self, *route: str | int) -> Place:
        return self._at(self._spot(route).value, "value")

    def _locator(self, route: Route, text: str, skipped: int = 0) -> Locate:
        """For the characters of ``text``, which begins ``skipped`` characters into the value at ``route``."""
        _, value, letters = self._spot(route)
        start = self._at(letters[skipped] if letters else value, "value", text)
        if letters and start.line - 1 not in self._mended:
            return lambda index: self._at(letters[skipped + index], "value")
        return lambda index: start._replace(column=start.column + index)

    def _words(self, key: str, default: str) -> str:
        value = self._data.get(key, default)
        if isinstance(value, dict | list):
            raise self._place(key).error(f'{key} must be text in quotes, as in {key} = "…"')
        return str(value)

    def _expression(self, value: object, *route: str | int) -> Node:
        place = self._value_place(*route)
        if isinstance(value, float) and value - value != 0:
            raise place.error(f"must be a finite number, not {value}")
        if isinstance(value, bool) or not isinstance(value, int | float | str) or is_unprintable(value):
            raise place.error(
                f"{excerpt(value)} cannot stand here; write a number such as 1.5 or 1e40, or an expression"
            )
        return self._parser.expression(str(value), self._locator(route, str(value)))

    def _span(self) -> tuple[Node, Node]:
        span, place = self._data["span"], self._value_place("span")
        if not isinstance(span, list) or len(span) != 2:
            raise place.error("span must be two numbers with decimal points, as in span = [0, 1.5]")
        start, end = (self._expression(value, "span", index) for index, value in enumerate(span))
        if start.kind == "number":  # what is wrong with the span as a whole is reported at its start
            start = replace(start, place=place)
        return start, end

    def _table(self, table: str) -> dict[str, Entry]:
        content, entries = self._data.get(table, {}), {}
        if not isinstance(content, dict):
            raise self._place(table).error(f"write [{table}] on a line of its own, with name = value below it")
        for key, value in content.items():
            name, place = clean_name(key), self._place(table, key)
            if key in ("span", "equations") and key not in self._data:
                raise place.error(f"{key} has ended up under [{table}]; move it above the first [table]")
            if name is None or (name.endswith("'") and table != "initial"):
                raise place.error(f"{excerpt(key)} is not a name; use letters, digits and _, beginning with a letter")
            if name in entries:
                raise place.error(f"{name} is given twice")
            entries[name] = Entry(place, self._expression(value, table, key))
        return entries

    def _equations(self) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        given_as: dict[str, str] = {}  # each unknown's name with its primes
        for text, locate in self._equation_lines():
            left, right = self._parser.equation(text, locate)
            if twin := given_as.get(left.text.rstrip("'")):
                earlier = entries[twin].place.line
                raise left.place.error(f"{twin} already has an equation, on line {earlier}; remove one of them")
            entries[left.text], given_as[left.text.rstrip("'")] = Entry(left.place, right), left.text
        return entries

    def _equation_lines(self) -> Iterator[tuple[str, Locate]]:
        given = self._data["equations"]
        for index, block in enumerate(given if isinstance(given, list) else [given]):
            route: Route = ("equations", index) if isinstance(given, list) else ("equations",)
            if not isinstance(block, str):
                raise self._place(*route).error('the equations must be text, one on each line between """ and """')
            for line in re.finditer(r"(?m)^[^\S\n]*([^\s#][^#\n]*)", block.translate(SPACES)):
                text = line[1].rstrip()
                yield text, self._locator(route, text, line.start(1))
