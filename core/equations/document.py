"""A model file's TOML, read leniently and with the place of everything in it."""

import json
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..errors import InputError, excerpt, is_unprintable, suggestion
from . import limits
from .syntax import Node, Parser, Place, clean_name

TABLES = ("parameters", "initial", "outputs", "invariants")
KEYS = ("name", "description", "variable", "span", "equations", *TABLES)

_HEADER = re.compile(r"\s*\[\s*([A-Za-z]+)\s*\]\s*(?:#.*)?")
_ASSIGNMENT = re.compile(r"\s*(?P<key>[^\s=#\[][^=#]{0,200})=\s*(?P<value>.*)")
_QUOTES = "\"'“”„‘’"
_SPACES = str.maketrans("\u00a0\u202f\u2009\u3000\u200b\ufeff", "      ")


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
        self._lines = text.translate(_SPACES).split("\n")
        self._places: dict[tuple[str, str], tuple[Place, Place]] = {}  # of each key and of its value
        self._data = self._load(self._repaired())

    def document(self) -> Document:
        for key in self._data:
            if key not in KEYS:
                hint = suggestion(key, KEYS) + (" A number belongs under [parameters] or [initial]." * (len(key) < 4))
                raise self._place("", key).error(f"{excerpt(key)} is not a key of a model file; {hint}")
        tables = [self._table(table) for table in TABLES]
        for key, example in (("equations", "equations = \"x'' = -x\""), ("span", "span = [0, 10]")):
            if key not in self._data:
                raise InputError(
                    self._file, f"has no {key}; add a line such as {example} above the first [table]", 1, 1
                )
        variable = clean_name(self._words("variable", "t"))
        if variable is None or variable.endswith("'"):
            raise self._place("", "variable").error('the variable must be a plain name, such as "t"')
        name, description = self._words("name", "Untitled model"), self._words("description", "")
        return Document(self._file, self._text, name, description, variable, self._span(), self._equations(), *tables)

    def _repaired(self) -> str:
        """The text with quotes where TOML wants them and people leave them out, line for line."""
        table, open_quote, lines = "", "", []
        for number, line in enumerate(self._lines, 1):
            if open_quote:
                open_quote = "" if open_quote in line else open_quote
            elif line.startswith("```"):  # pasted along from a page of Markdown
                line = ""
            elif header := _HEADER.fullmatch(line):
                table = header[1]
                self._places["", table] = (Place(self._file, number, 1),) * 2
            elif match := _ASSIGNMENT.fullmatch(line):
                key, value = _unquoted(match["key"].strip()), match["value"].strip()
                quoted = len(value) - len(value.lstrip(_QUOTES))
                columns = (match.start("key") + 1, match.start("value") + quoted + 1)
                self._places[table, key] = (
                    Place(self._file, number, columns[0]),
                    Place(self._file, number, columns[1]),
                )
                if value[:3] in ('"""', "'''") and value[:3] not in value[3:]:
                    open_quote = value[:3]
                elif not _is_toml(value):
                    value = _mended(value, table)
                line = f"{json.dumps(key, ensure_ascii=False)} = {value}"
            lines.append(line)
        return "\n".join(lines)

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

    def _place(self, table: str, key: str, of_value: bool = False) -> Place:
        places = self._places.get((table, key)) or self._places.get(("", table))
        return places[of_value] if places else Place(self._file, 1, 1)

    def _words(self, key: str, default: str) -> str:
        value = self._data.get(key, default)
        if isinstance(value, dict | list):
            raise self._place("", key).error(f'{key} must be text in quotes, as in {key} = "…"')
        return str(value)

    def _expression(self, value: object, place: Place) -> Node:
        if isinstance(value, float) and value - value != 0:
            raise place.error(f"must be a finite number, not {value}")
        if isinstance(value, bool) or not isinstance(value, int | float | str) or is_unprintable(value):
            raise place.error(
                f"{excerpt(value)} cannot stand here; write a number such as 1.5 or 1e40, or an expression"
            )
        return self._parser.expression(str(value), place)

    def _span(self) -> tuple[Node, Node]:
        span, place = self._data["span"], self._place("", "span", of_value=True)
        if not isinstance(span, list) or len(span) != 2:
            raise place.error("span must be two numbers with decimal points, as in span = [0, 1.5]")
        return self._expression(span[0], place), self._expression(span[1], place)

    def _table(self, table: str) -> dict[str, Entry]:
        content, entries = self._data.get(table, {}), {}
        if not isinstance(content, dict):
            raise self._place("", table).error(f"write [{table}] on a line of its own, with name = value below it")
        for key, value in content.items():
            name, place = clean_name(key), self._place(table, key)
            if key in ("span", "equations") and key not in self._data:
                raise place.error(f"{key} has ended up under [{table}]; move it above the first [table]")
            if name is None or (name.endswith("'") and table != "initial"):
                raise place.error(f"{excerpt(key)} is not a name; use letters, digits and _, beginning with a letter")
            if name in entries:
                raise place.error(f"{name} is given twice")
            entries[name] = Entry(place, self._expression(value, self._place(table, key, of_value=True)))
        return entries

    def _equations(self) -> dict[str, Entry]:
        given, place = self._data["equations"], self._place("", "equations")
        blocks = given if isinstance(given, list) else [given]
        if not all(isinstance(block, str) for block in blocks):
            raise place.error('the equations must be text, one on each line between """ and """')
        entries: dict[str, Entry] = {}
        given_as: dict[str, str] = {}  # each unknown's name with its primes
        row = place.line - 1
        for line in "\n".join(blocks).split("\n"):
            if text := line.partition("#")[0].strip():
                for later in range(row, min(row + 200, len(self._lines))):
                    if (column := self._lines[later].partition("#")[0].find(text)) >= 0:
                        place, row = Place(self._file, later + 1, column + 1), later + 1
                        break
                left, right = self._parser.equation(text, place)
                if twin := given_as.get(left.text.rstrip("'")):
                    earlier = entries[twin].place.line
                    raise left.place.error(f"{twin} already has an equation, on line {earlier}; remove one of them")
                entries[left.text], given_as[left.text.rstrip("'")] = Entry(left.place, right), left.text
        return entries


def _unquoted(key: str) -> str:
    if len(key) > 2 and key[0] in _QUOTES and key[-1] in _QUOTES:
        return str(tomllib.loads(f"key = {key}")["key"]) if _is_toml(key) and key[0] == '"' else key[1:-1]
    return key


def _is_toml(value: str) -> bool:
    try:
        tomllib.loads(f"key = {value}")
    except (ValueError, RecursionError):
        return False
    return True


def _mended(value: str, table: str) -> str:
    """A value such as −1, .5, 2*pi or “text”, in the quotes that hand it on to the expression parser."""
    bare = value.partition("#")[0].strip()
    if bare.startswith("[") and bare.endswith("]"):
        return json.dumps([item.strip().strip(_QUOTES) for item in bare[1:-1].split(",")], ensure_ascii=False)
    if bare[:1] in ("“", "„", "‘"):
        return json.dumps(bare[1:-1], ensure_ascii=False)
    return json.dumps(bare, ensure_ascii=False) if table and bare[:1] not in ('"', "[", "{") else value
