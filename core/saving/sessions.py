"""Session files: JSON with a format number. An exported PNG carries the same text. See docs/reference.md."""

import json
import re
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..base.atomic import PathLike, write_file
from ..base.errors import InputError, excerpt
from ..base.numerals import finite
from ..base.text import decode, read_bytes
from ..look import Look
from ..maps.job import Axis, spaced
from ..methods.settings import Settings
from ..models.equations.model import model_from_bytes
from ..models.kinds import restored
from ..phase.cuts import Cut
from ..phase.starts import MOST_KEPT, Start
from ..session import Pin, Run, Session, View
from .png import SIGNATURE, text_in_png

FORMAT = 2
SUFFIX = ".sigcross"
PNG_KEY = "sigcross"
MOST_PINS = 200
_LARGEST_FILE = 400_000_000


def to_json(session: Session, escaped: bool = False) -> str:
    """``escaped`` keeps to ASCII, for a PNG: other letters need a kind of chunk that ImageMagick 6 drops."""
    view: dict[str, Any] = asdict(replace(session.view, kept=())) | {
        "map_axes": [axis._asdict() for axis in session.view.map_axes]
    }
    view["section"] = session.view.section._asdict()
    look = session.view.look
    view["look"] = asdict(look) | {"titles": dict(look.titles), "labels": dict(look.labels)}
    view["kept"] = [{"values": dict(start.values), "branch": start.branch} for start in session.view.kept]
    pins = [{"label": p.label, "colour": p.colour, "visible": p.visible, "run": _run_data(p.run)} for p in session.pins]
    data = {"application": "sigcross", "format": FORMAT, "run": _run_data(session.run), "pins": pins, "view": view}
    text = json.dumps(data, indent=2, ensure_ascii=escaped, allow_nan=False) + "\n"
    return text.encode("utf-8", "backslashreplace").decode()  # half a surrogate pair becomes its JSON escape


def save_session(path: PathLike, session: Session) -> None:
    write_file(path, to_json(session).encode())


def open_file(path: PathLike) -> Session:
    """The session in a session file or an exported PNG, or a new one on a model file."""
    name, suffix = str(path), Path(path).suffix.lower()
    data = read_bytes(path, _LARGEST_FILE)
    if data.startswith(SIGNATURE) or suffix == ".png":
        return from_json(_text_in_png(data, name), name)
    text = decode(data, name).content
    if suffix in (SUFFIX, ".json") or text.lstrip().startswith("{"):
        return from_json(text, name)
    return Session(Run.of(model_from_bytes(data, name)))


def from_json(text: str, name: str) -> Session:
    if not text.strip():
        raise InputError(name, "is empty, so it was cut short when it was saved or copied")
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        cause = f"is cut short or damaged ({error})" if text.lstrip()[0] == "{" else "is not a sigcross session"
        raise InputError(name, cause) from None
    if not isinstance(data, dict) or data.get("application") != "sigcross":
        raise InputError(name, "is not a sigcross session")
    try:
        if (version := _typed(data, "format", int)) > FORMAT:
            raise InputError(
                name, f"has format {version}, from a newer sigcross; this one reads up to {FORMAT}. Update it"
            )
        if version < 1 or len(pins := _typed(data, "pins", list)) > MOST_PINS:
            raise InputError("format" if version < 1 else "pins", "is out of range")
        if version < 2:
            _from_format_1(data)
        return Session(_run(_typed(data, "run", dict)), tuple(map(_pin, pins)), _view(_typed(data, "view", dict)))
    except InputError as error:
        raise (error if error.field == name else InputError(name, f"is damaged; {error}")) from None


def _from_format_1(data: dict[str, Any]) -> None:
    """No run went beyond its ending then, errors were never folded, and an untouched map showed the crossings."""
    for holder in (data, *data["pins"]):
        _typed(holder, "run", dict)["beyond"] = False
    if (view := _typed(data, "view", dict)).get("map_axes") == [] and view.get("map_quantity") == "crossings":
        view["map_quantity"] = ""
    view["errors"] = "text" in _typed(data["run"], "model", dict)


def _text_in_png(data: bytes, name: str) -> str:
    if (text := text_in_png(data, PNG_KEY, name, _LARGEST_FILE)) is None:
        raise InputError(name, "carries no sigcross settings; only a PNG as sigcross exported it does")
    return text


def _run_data(run: Run) -> dict[str, Any]:
    return {"model": run.model.saved(), **asdict(run.settings)}


def _typed(data: Any, key: str, kind: type[Any]) -> Any:
    if not isinstance(data, dict) or key not in data:
        raise InputError(key, "is missing")
    if kind is int and type(data[key]) is float and data[key].is_integer():  # JSON itself has one kind of number
        return int(data[key])
    if kind is not object and type(data[key]) is not kind:
        raise InputError(key, f"cannot be {excerpt(data[key])}")
    return data[key]


def _run(data: dict[str, Any]) -> Run:
    options = (_typed(data, key, object) for key in ("tol", "step", "fixed_point", "beyond"))
    run = Run(
        restored(partial(_typed, _typed(data, "model", dict))),
        Settings(_typed(data, "span", list), _typed(data, "method", str), *options),
    )
    run.model.legs(run.settings.span)
    return run


def _pin(data: Any) -> Pin:
    if not re.fullmatch("#[0-9a-fA-F]{6}", colour := _typed(data, "colour", str)):
        raise InputError("colour", f"{excerpt(colour)} is not of the form #rrggbb")
    return Pin(_run(_typed(data, "run", dict)), _typed(data, "label", str), colour, _typed(data, "visible", bool))


def _optional(data: dict[str, Any], key: str, length: int, convert: Callable[[str, Any], Any]) -> Any:
    if _typed(data, key, object) is None:
        return None
    if len(items := _typed(data, key, list)) != length:
        raise InputError(key, f"must have {length} items")
    values = tuple(convert(key, item) for item in items)
    if convert is finite and not all(
        -1e300 < low < high < 1e300 for low, high in zip(values[::2], values[1::2], strict=True)
    ):
        raise InputError(key, "must run from low to high")
    return values


def _axis(data: Any) -> Axis:
    low, high = (finite(key, _typed(data, key, object)) for key in ("low", "high"))
    axis = Axis(_typed(data, "name", str), low, high, _typed(data, "cells", int), _typed(data, "logarithmic", bool))
    spaced(*axis)
    return axis


def _start(data: Any) -> Start:
    values = tuple((name, finite(name, value)) for name, value in _typed(data, "values", dict).items())
    return Start(values, _typed(data, "branch", str))


def _cut(data: Any) -> Cut:
    counts = (_typed(data, key, int) for key in ("starts", "dots", "skip"))
    return Cut(_typed(data, "surface", str), _optional(data, "axes", 2, lambda _, name: str(name)), *counts).checked()


def _look(data: Any) -> Look:
    titles, labels = (_typed(data, key, dict) for key in ("titles", "labels"))
    font_size = _typed(data, "font_size", object)
    return Look(
        titles=tuple((key, _typed(titles, key, str)) for key in titles),
        labels=tuple((key, _typed(labels, key, str)) for key in labels),
        logarithmic=tuple(map(str, _typed(data, "logarithmic", list))),
        tex=_typed(data, "tex", bool),
        font_size=None if font_size is None else finite("font_size", font_size),
        line_width=finite("line_width", _typed(data, "line_width", object)),
        legend=_typed(data, "legend", str),
    )


def _view(data: dict[str, Any]) -> View:
    if len(kept := _typed(data, "kept", list) if "kept" in data else []) > MOST_KEPT:
        raise InputError("kept", "is out of range")
    return View(
        range=_optional(data, "range", 2, finite),
        window=_optional(data, "window", 4, finite),
        plane=_optional(data, "plane", 2, lambda _, name: str(name)),
        map_axes=tuple(map(_axis, _typed(data, "map_axes", list)[:2])),
        **{key: _typed(data, key, bool) for key in ("relative", "clock", "compare", "orbit")},
        **{key: _typed(data, key, str) for key in ("only", "tint", "map_quantity")},
        continued=_typed(data, "continued", str) if "continued" in data else "",
        **{key: _typed(data, key, bool) for key in ("nullclines", "equilibria", "separatrices") if key in data},
        kept=tuple(map(_start, kept)),
        errors=_typed(data, "errors", bool) if "errors" in data else False,
        section=_cut(data["section"]) if "section" in data else Cut(),
        look=_look(data["look"]) if "look" in data else Look(),
    )
