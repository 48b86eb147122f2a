"""Starting a run, and starting it again at each gate: firing events, and finding the mode that comes next.

Everything here works on many starts at once, which fall into groups as their modes differ.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...algebra.calculus import derivatives, evaluate
from ...algebra.expression import ONE, Expr, Symbol
from ...base.arrays import Floats, Mask
from ..model import Firing, Handover, Launch, Leg
from .departure import NEAR, rounding_of, would_slide
from .form import Form, meaning_in
from .modes import Mode, Undecided, floor_surfaces, oriented
from .regularise import side_name
from .singular_start import Fault
from .starts import Starts

MOST_TURNS = 2  # for each gate that a start is on: to the far side, and back


class Placed(NamedTuple):
    """Starts that share a form. Those that are ``stuck`` are pushed back from both sides of a gate."""

    form: Form
    starts: Starts
    inputs: Floats
    faults: list[Fault]
    stuck: bool = False


def faultless(faults: list[Fault], count: int) -> Mask:
    wrong = np.zeros(count, dtype=bool)
    for which, _, _ in faults:
        wrong |= which
    return ~wrong


def placed(form: Form, starts: Starts, leg: Leg, turns: int = 0) -> Iterator[Placed]:
    """``starts`` on the forms that they need. One on a gate belongs to the mode for which it is heading."""
    for modal, group in _by_mode(form, starts, frozenset()) if form.modal else [(form, starts)]:
        for final, chosen in modal.for_starts(group.values):
            these = group[chosen]
            inputs, faults = final.inputs_for(these, leg)
            inputs = np.broadcast_to(inputs, (len(these.rows), inputs.shape[1])).copy()
            agreed = np.ones(len(inputs), dtype=bool)
            for s, side in final.meaning.mode.items():
                if (astray := agreed & (_side_in(final, inputs, s) == -side)).any():
                    agreed &= ~astray
                    if turns < MOST_TURNS * max(len(these.on), 1) + len(final.meaning.mode) * (not these.on):
                        yield from placed(form, _turned(final, these[astray], s, side), leg, turns + 1)
                    else:
                        yield Placed(final, these[astray], inputs[astray], [], stuck=True)
            if agreed.any():
                kept = [(np.broadcast_to(which, agreed.shape)[agreed], *words) for which, *words in faults]
                yield Placed(final, these[agreed], inputs[agreed], kept)  # type: ignore[arg-type]


def handed_over(form: Form, finals: Floats, met: int, leg: Leg) -> Handover:
    """What follows for runs of ``form`` that have come to its surface number ``met``, with the inputs ``finals``."""
    meaning, s = form.meaning, form.singulars[met].s
    values = _snapped(form, dict(zip(form.system.inputs, finals.T.copy(), strict=True)), s)
    sides: dict[Expr, Floats] = {one.s: values[side_name(index)] for index, one in enumerate(form.singulars)}
    sides |= {Symbol(name): values[name] for name in meaning.floors}
    held = _holding(form, values, frozenset([s]), leg)
    came_from = sides[s]
    starts = _turned(form, Starts(np.arange(len(finals)), values, sides, frozenset([s]), again=True), s, came_from)
    due = np.zeros((len(meaning.events), len(finals)), dtype=bool)
    for index, event in enumerate(meaning.events):
        if event.s.symbols and oriented(event.s)[0] == s:
            due[index] = (event.either_way | (came_from != oriented(event.s)[1])) & event.allowed(values)
    there = np.column_stack([values[name] for name in form.system.inputs])
    found = Handover(there, [], [], *np.zeros((3, len(finals)), dtype=bool))
    _go_on(form, starts, leg, held, due, np.zeros_like(due), found)
    return found


def _go_on(form: Form, starts: Starts, leg: Leg, held: Mask, due: Mask, fired: Mask, found: Handover) -> None:
    """Fire the events that are ``due``, and then any that those make true; each at most once at one instant."""
    old, starts = starts.values, _fired(form, starts, due, found)
    going, left = ~found.stopped[starts.rows], np.zeros(len(starts.rows), dtype=bool)  # its surface, by a reset
    for s in starts.on if starts.values is not old else ():
        left |= evaluate([s], starts.values)[0] != evaluate([s], old)[0]
    for which, on in ((going & ~left, starts.on), (going & left, frozenset[Expr]())):
        for group in placed(form.parent or form, replace(starts[which], on=on), leg) if which.any() else ():
            rows, at = group.starts.rows, np.searchsorted(starts.rows, group.starts.rows)
            if group.stuck:
                found.stuck[rows] = True
                continue
            values = dict(zip(group.form.system.inputs, group.inputs.T, strict=True))
            holds, done = _holding(group.form, values, group.starts.on, leg), (fired | due)[:, at]
            next_due, sound = holds & ~held[:, at] & ~done, faultless(group.faults, len(at))
            stops = next_due[[event.stops for event in form.typed.events]].any(axis=0)
            if (again := np.asarray(next_due.any(axis=0))).any():
                _go_on(form, group.starts[again], leg, holds[:, again], next_due[:, again], done[:, again], found)
            found.undefined[rows[~again & ~sound]] = True
            pinned = _pinned(group.form, values, group.starts.on, holds & done)
            pinned |= would_slide(group.form.singulars, group.starts.on, values, leg.direction)
            found.stuck[rows[~again]] = pinned[~again]
            if (ready := (~again & sound & ~found.stuck[rows]) | stops).any():
                found.launches.append(Launch(group.form.system, rows[ready], group.inputs[ready], group.form))


def _fired(form: Form, starts: Starts, due: Mask, found: Handover) -> Starts:
    """Events of one instant fire in the order of their lines."""
    for event, which in zip(form.typed.events, due, strict=True):
        if which.any():
            values = starts[which].values
            found.firings.append(Firing(event.label, starts.rows[which], values, event.assignments, event.stops))
            found.stopped[starts.rows[which]] |= event.stops
            changed = {name: starts.values[name].copy() for name in event.assignments}
            for column, value in zip(changed.values(), evaluate(list(event.assignments.values()), values), strict=True):
                column[which] = value
            starts = replace(starts, values={**starts.values, **changed}) if changed else starts
    return starts


def _holding(form: Form, values: Mapping[str, Floats], on: frozenset[Expr], leg: Leg) -> Mask:
    """Whether each event's condition holds, for each start. On its surface, it does not if that is still to come."""
    holds = np.zeros((len(form.meaning.events), len(values[form.meaning.variable])), dtype=bool)
    for row, event in zip(holds, form.meaning.events, strict=True):
        s, way = oriented(event.s) if event.s.symbols else (event.s, 1)
        if (index := form.index_of(s)) is None:
            row[:] = event.holds(np.sign(evaluate([event.s], values)[0]))
        else:
            side, (gap, speed) = values[side_name(index)], evaluate([s, form.singulars[index].speed], values)
            reached = ((gap == 0) | (s in on)) & ~(side * speed * leg.direction < 0)
            row[:] = event.holds(way * side) | (reached & (event.either_way or not event.strict))
        row &= event.allowed(values)
    return holds


def _pinned(form: Form, values: Mapping[str, Floats], on: frozenset[Expr], renewed: Mask) -> Mask:
    """Where a reset has put the motion on its own threshold, or to rest there, only for it to pass that again.

    ``renewed`` says which events have fired and hold still. Such a one would fire without end.
    """
    pinned = np.zeros(renewed.shape[1], dtype=bool)
    for event, which in zip(form.meaning.events, renewed, strict=True):
        if event.assignments and not event.either_way and which.any() and event.s.symbols:
            s, way = oriented(event.s)
            if s in on and (index := form.index_of(s)) is not None:
                speed = form.singulars[index].speed
                halted = (evaluate([speed], values)[0] == 0) & bool(speed.symbols & event.assignments.keys())
                heading_in = values[side_name(index)] == way
                pinned |= which & heading_in & (halted | bool(s.symbols & event.assignments.keys()))
    return pinned


def _by_mode(form: Form, starts: Starts, mode: Mode) -> Iterator[tuple[Form, Starts]]:
    try:
        floors = meaning_in(form.typed, mode).floors
    except Undecided as question:
        starts = _counted(starts, question.floors)
        s, usual = question.s, starts.sides.get(question.s, question.at_zero)
        gap, error = evaluate([s, rounding_of(s)], starts.values)
        unclear = (s in starts.on) | ~(np.abs(gap) > NEAR * error * (s in starts.sides))
        sides = np.where(unclear, usual, np.sign(gap))
        starts = replace(starts, sides={**starts.sides, s: sides})
        for side in np.unique(sides):
            yield from _by_mode(form, starts[sides == side], mode | {(s, int(side))})
    else:
        yield form.in_mode(mode), _counted(starts, floors)


def _counted(starts: Starts, floors: Mapping[str, Expr]) -> Starts:
    """With a value for each floor's counter. Inner floors come first."""
    values = dict(starts.values)
    for name, u in floors.items():
        value, error = evaluate([u, rounding_of(u)], values)
        usual = starts.sides.get(Symbol(name), np.nan)
        fits = (value >= usual - NEAR * error) & (value <= usual + 1 + NEAR * error)
        values[name] = np.where(fits | any(s in starts.on for s, _ in floor_surfaces(name, u)), usual, np.floor(value))
    return replace(starts, values=values)


def _turned(form: Form, starts: Starts, s: Expr, side: Floats | int) -> Starts:
    """``starts``, which are on ``s`` at its ``side``, on the other. Past a floor's surface is its next step."""
    sides, on = {**starts.sides, s: np.full(len(starts.rows), -1.0) * side}, starts.on | {s}
    for name, u in form.meaning.floors.items():
        (below, _), (above, _) = floor_surfaces(name, u)
        if s in (below, above):
            sides[Symbol(name)] = starts.values[name] + (1 if s == above else -1)
            on = on - {s} | {above if s == below else below}
            sides = {key: column for key, column in sides.items() if key not in (below, above)}
    return replace(starts, sides=sides, on=on)


def _side_in(form: Form, inputs: Floats, s: Expr) -> Floats:
    """Each start's side of ``s``; 0 if it rests there."""
    index = form.index_of(s)
    return np.zeros(len(inputs)) if index is None else inputs[:, form.system.inputs.index(side_name(index))]


def _snapped(form: Form, values: dict[str, Floats], s: Expr) -> dict[str, Floats]:
    """``values``, with the rounding taken out of whichever variable weighs most in ``s``, so that s = 0."""
    if isinstance(s, Symbol):
        return values | {s.name: np.zeros_like(values[s.name])}
    names, exprs = _slopes_of(s, frozenset(form.meaning.moving))
    gap, error, *slopes = evaluate([s, rounding_of(s), *exprs], values)
    heaviest = np.argmax([np.abs(slope * values[name]) for name, slope in zip(names, slopes, strict=True)], axis=0)
    with np.errstate(all="ignore"):
        for index, (name, slope) in enumerate(zip(names, slopes, strict=True)):
            moved = (
                (heaviest == index)
                & (np.abs(gap) <= NEAR * error)
                & (np.abs(gap) < 1e-12 * np.abs(slope * values[name]))
            )
            values[name] = values[name] - np.where(moved, gap / slope, 0.0)
    return values


@lru_cache(maxsize=1024)
def _slopes_of(s: Expr, moving: frozenset[str]) -> tuple[list[str], list[Expr]]:
    names = sorted(s.symbols & moving)
    return names, [derivatives([s], {name: ONE})[0] for name in names]
