"""The jump method's kernel: RK4 in tiers, the fixed point, the search for β_c, and the jump."""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from ...base.arrays import Floats
from ..kernels.compiling import entry_kernel, kernel
from .field import Field

RUNNING, FINISHED, COLLAPSED, STALLED, OVERFLOW, STEP_LIMIT = range(6)

# The paper's tiers alone step over most crossings, whose window |R| < 0.1 is narrower than a step.
CAP = 1 / 16  # of |s/s′|, the time to the nearest surface
PROBES = 32  # steps from the fixed point to the singularity
MISMATCH = 0.1  # of s at the fixed point: how far the straight lines may miss the surface

# For typed equations, whose steps and jumps are checked.
ROUGHNESS = 1e-5  # of a state: how far the slopes within a step may bend. It allows about 200 steps to a period.
NEGLIGIBLE = 1e-8  # of the largest state: a smaller one may be mere rounding, which no step makes smooth
SHORTEN = 0.3, 0.7  # the range of a retry's share. No stage then falls near the middle or end of the step that failed.
FINEST = 1e-9  # of the step: one so short may straddle anything bounded, at less than RK4's own error
STRIDE = 64  # roundings of s or t: a shorter step might leave them where they are
LAST_CHANCE = 2**14  # roundings of s or t: closer than this, s has too few digits for a later jump to be better
ROUNDING = sys.float_info.epsilon
SMALLEST = sys.float_info.min / ROUNDING  # below this, a state's changes have lost digits to underflow
FLEETING, UNFELT = 1.1, 1e-9  # a slope that falls by this factor in a step, and a share of a state that is no move

PROGRESS = np.dtype(
    [
        ("ending", np.int64),
        ("steps", np.int64),
        ("retries", np.int64),  # they count as steps too
        ("nodes", np.int64),
        ("last_node", np.float64),
        ("ahead", np.int64),  # the surface that was next to be jumped, or −1
        ("declined", np.float64),  # |s| where a jump was last declined; the next try is at half of it
    ]
)


class Rules(NamedTuple):
    origin: float
    end: float
    direction: float
    step: float
    finest: float
    window: float  # the fixed point, cubed
    spacing: float  # ordinary steps that are closer than this are not all kept
    ceiling: float
    step_limit: int
    node_limit: int


class Scratch(NamedTuple):
    """Rows as long as a state, then rows as long as the list of surfaces."""

    slope: Floats
    stage: Floats
    total: Floats
    first: Floats  # the slopes k₁ and k₄ of the latest step
    last: Floats
    trial: Floats
    centre: Floats
    s: Floats
    speed: Floats
    s_trial: Floats
    speed_trial: Floats
    blur: Floats


@kernel
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def rk4(field: Field, y: Floats, h: float, out: Floats, scratch: Scratch) -> None:
    """One classical Runge–Kutta step. ``out`` may be ``y``."""
    if field.leave_start(y, h, out):
        return
    t, slope, stage, total = y[0], scratch.slope, scratch.stage, scratch.total
    for i in range(len(y)):
        stage[i], total[i] = y[i], 0.0
    for weight, reach in ((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)):
        field.slopes(stage, slope)
        if field.blind() and weight == 1:
            copy(slope, scratch.first if reach else scratch.last)
        for i in range(len(y)):
            total[i] += weight * slope[i]
            stage[i] = y[i] + reach * h * slope[i]
    for i in range(len(y)):
        out[i] = y[i] + h / 6 * total[i]
    out[0] = t + h


@kernel
def survey(field: Field, y: Floats, scratch: Scratch) -> None:
    """Put what is known of the surfaces at ``y`` in ``scratch``."""
    field.gaps(y, scratch.s, scratch.speed)
    if field.blind():
        field.blurs(y, scratch.blur)


@kernel
def roughness(y: Floats, scratch: Scratch) -> float:
    """How far the slopes bent in the step from ``y`` to ``trial``, as a multiple of what is allowed."""
    trial, largest, worst = scratch.trial, 0.0, 0.0
    for i in range(1, len(y)):
        if not math.isfinite(trial[i]):
            return math.inf
        largest = max(largest, abs(y[i]))
    for i in range(1, len(y)):
        size = max(abs(y[i]), abs(trial[i]), NEGLIGIBLE * largest, SMALLEST)
        bend = (3 * (scratch.first[i] + scratch.last[i]) - scratch.total[i]) / 2  # k₁ − k₂ − k₃ + k₄
        worst = max(worst, abs((trial[0] - y[0]) * bend) / size)
    return worst / ROUGHNESS


@kernel
def graded(field: Field, rules: Rules, y: Floats, scratch: Scratch) -> tuple[float, float]:
    """The longest step that the start and the bounded surfaces allow, and the shortest that is worth taking.

    Steps shrink towards such a surface and grow away from it, as they do from the start, which may lie on one.
    """
    least = finest = max(rules.finest, STRIDE * ROUNDING * abs(y[0]))
    longest = max(CAP * abs(y[0] - rules.origin), finest)
    for i in range(len(scratch.s)):
        if not field.infinite_on(i) and scratch.speed[i] != 0:
            share, stride = CAP * abs(scratch.s[i]), STRIDE * scratch.blur[i]
            h = max(max(share, stride) / abs(scratch.speed[i]), finest)
            if h < longest:
                longest, least = h, h if share < stride else finest
    return longest, least


@kernel
def overshoots(y: Floats, h: float, scratch: Scratch) -> bool:
    """Whether a slope that falls off within the step would move a state, however short the step may seem."""
    found = False
    for i in range(1, len(y)):
        first = abs(scratch.first[i])
        found |= first > FLEETING * abs(scratch.slope[i]) and h * first > UNFELT * abs(y[i])
    return found


@kernel
def step_towards(field: Field, rules: Rules, y: Floats, target: float, scratch: Scratch) -> int:
    """One ordinary step from ``y``, which has been surveyed, to ``scratch.trial``.

    Returns the number of tries that it took, or 0 if no step is possible.
    """
    s, speed, trial = scratch.s, scratch.speed, scratch.trial
    h, least = min(rules.step, field.longest_step(y)), math.inf
    shortest = 4e-16 * max(abs(y[0]), 1e-6 * h)
    if field.blind():
        longest, least = graded(field, rules, y, scratch)
        h = min(h, longest)
    for i in range(len(s)):
        if abs(s[i]) < 1:  # |R| < 1
            h = min(h, rules.step / 10)
        if field.infinite_on(i) and speed[i] != 0:
            leaving = s[i] * speed[i] * rules.direction >= 0
            h = min(h, max(CAP * abs(s[i] / speed[i]), shortest if leaving else 0.0))
    tries = 0
    while h >= shortest:
        tries += 1
        t = target if h >= abs(target - y[0]) else y[0] + rules.direction * h
        rk4(field, y, t - y[0], trial, scratch)
        rough = roughness(y, scratch) if field.blind() else 0.0
        if rough > 1 and (h > least or overshoots(y, h, scratch)):  # the bend of a smooth solution goes as h³
            h = max(min(h, abs(t - y[0])) * max(SHORTEN[0], SHORTEN[1] / np.cbrt(rough)), least if h > least else 0.0)
            continue
        if rough == math.inf:  # the target itself may be a 0/0, and Euler's step does not look there
            for i in range(len(y)):
                trial[i] = y[i] + (t - y[0]) * scratch.first[i]
        trial[0] = t
        field.gaps(trial, scratch.s_trial, scratch.speed_trial)
        headlong = False
        for i in range(len(s)):  # from a turning point, s′ gives no warning
            headlong |= field.infinite_on(i) and scratch.s_trial[i] / s[i] < 0.5 and s[i] != 0
        if not headlong:
            return tries
        h /= 2
    return 0


@kernel
def find_singularity(field: Field, surface: int, fixed: Floats, scratch: Scratch) -> float:
    """β_c by eq. (21), from the last two of finer steps before R changes sign; NaN if it does not."""
    probe, side = scratch.trial, math.copysign(1.0, scratch.s[surface])
    h = -scratch.s[surface] / scratch.speed[surface] / (PROBES + 0.5)
    copy(fixed, probe)
    t1 = t2 = fixed[0]
    s1 = s2 = scratch.s[surface]
    for _ in range(2 * PROBES):
        rk4(field, probe, h, probe, scratch)
        field.gaps(probe, scratch.s_trial, scratch.speed_trial)
        if not side * scratch.s_trial[surface] > 0:
            return float(t2 + s2 * (t2 - t1) / (s1 - s2))  # eq. (21), arranged not to cancel
        t1, s1, t2, s2 = t2, s2, probe[0], scratch.s_trial[surface]
    return math.nan


@kernel
def last_chance(field: Field, rules: Rules, surface: int, y: Floats, scratch: Scratch) -> bool:
    """Whether a surface is so close that nothing is gained by putting off the jump."""
    instant = max(rules.finest, LAST_CHANCE * ROUNDING * abs(y[0]))
    reach = max(LAST_CHANCE * scratch.blur[surface], instant * abs(scratch.speed[surface]))
    return field.blind() and bool(abs(scratch.s[surface]) < reach)


@kernel
def coefficients_hold(field: Field, rules: Rules, surface: int, fixed: Floats, scratch: Scratch) -> bool:
    """Whether freezing the coefficients costs each state less than the window, the order of the method's error.

    They are sampled as densely as the fine steps would have done.
    """
    steps = abs(scratch.centre[0] - fixed[0]) / min(rules.step / 10, field.longest_step(fixed))
    if steps > PROBES * 10:  # the probes that found the centre were longer than ordinary steps
        return False
    near = field.drift(surface, 1.0, fixed, scratch.centre, 2 + int(steps))
    far = field.drift(surface, -1.0, scratch.centre, scratch.trial, 2 + int(steps))
    small = near[1] + far[1] < rules.window or last_chance(field, rules, surface, fixed, scratch)
    return near[0] < MISMATCH and far[0] < MISMATCH and small


@kernel
def try_jump(field: Field, rules: Rules, surface: int, fixed: Floats, scratch: Scratch) -> float:
    """Fill in ``centre`` and, in ``trial``, the landing point. Returns the mismatch, or NaN to decline.

    The mismatch is the check that Y_c = ±X_c: what is left of s at the centre, as a share of s at the fixed point.
    """
    t_c = find_singularity(field, surface, fixed, scratch)
    if not (t_c - fixed[0]) * rules.direction > 0:
        return math.nan
    field.leap(surface, fixed, t_c, scratch.centre, scratch.trial)
    if not (scratch.trial[0] - t_c) * rules.direction > 0:
        return math.nan
    if field.blind() and not coefficients_hold(field, rules, surface, fixed, scratch):
        return math.nan
    field.gaps(scratch.centre, scratch.s_trial, scratch.speed_trial)
    mismatch = abs(scratch.s_trial[surface] / scratch.s[surface])
    field.gaps(scratch.trial, scratch.s_trial, scratch.speed_trial)
    ratio = scratch.s_trial[surface] / scratch.s[surface]
    across = abs(ratio + 1) < 0.5
    for other in range(len(scratch.s)):  # any other surface must be met at the same instant, or else be far off
        if not field.infinite_on(other) and last_chance(field, rules, surface, fixed, scratch):
            continue
        its_ratio = scratch.s_trial[other] / scratch.s[other] if scratch.s[other] != 0 else 1.0
        across &= abs(its_ratio - ratio) < 0.01 or abs(its_ratio - 1) < 0.1
    inside = (rules.end - scratch.trial[0]) * rules.direction >= 0
    return float(mismatch) if mismatch < MISMATCH and across and inside else math.nan


@kernel
def surface_ahead(field: Field, rules: Rules, y: Floats, scratch: Scratch) -> int:
    """The surface that is next to be jumped, if it is close enough, or −1."""
    nearest, soonest = -1, math.inf
    for i in range(len(scratch.s)):
        wait = -scratch.s[i] / scratch.speed[i] * rules.direction
        close = abs(scratch.s[i]) < rules.window or last_chance(field, rules, i, y, scratch)
        if field.infinite_on(i) and close and 0 < wait < soonest:
            nearest, soonest = i, wait
    return nearest


@kernel
def cut_at_zero(field: Field, y: Floats, scratch: Scratch) -> None:
    """Shorten the step in ``trial`` to end just past the first zero of any s."""
    low, high = 0.0, scratch.trial[0] - y[0]
    for attempt in range(54):
        h = high if attempt == 53 else (low + high) / 2
        rk4(field, y, h, scratch.trial, scratch)
        field.gaps(scratch.trial, scratch.s_trial, scratch.speed_trial)
        low, high = (low, h) if changed_sides(scratch) else (h, high)


@kernel
def crossed(scratch: Scratch, surface: int) -> bool:
    """Whether the step to ``trial`` has reached a surface or passed it."""
    return bool(scratch.s[surface] != 0 and scratch.s_trial[surface] / scratch.s[surface] <= 0)


@kernel
def changed_sides(scratch: Scratch) -> bool:
    changed = False
    for surface in range(len(scratch.s)):
        changed |= crossed(scratch, surface)
    return changed


@kernel
def overflowed(y: Floats, ceiling: float) -> bool:
    size = 0.0
    for i in range(1, len(y)):
        size += abs(y[i])
    return not size < ceiling


@kernel
def ending_at(field: Field, rules: Rules, y: Floats, progress: Any) -> int:
    if y[0] == rules.end:
        return FINISHED
    if field.collapsed(y):
        return COLLAPSED
    return STEP_LIMIT if progress.steps >= rules.step_limit or progress.nodes >= rules.node_limit else RUNNING


@entry_kernel
def march(
    field: Field, rules: Rules, y: Floats, state: Any, scratch: Scratch, nodes: Floats, crossings: Floats, budget: int
) -> tuple[int, int]:
    """Move ``y`` on for about ``budget`` steps. Returns the numbers of nodes and of crossings.

    The first and last nodes are where the run stood and stands. A crossing is a row (node, surface, mismatch); at a
    jump the nodes before and after it are the fixed point and the landing point.
    """
    progress, trial = state[0], scratch.trial
    copy(y, nodes[0])
    count, found, pause = 1, 0, progress.steps + budget
    kept = True
    while progress.ending == RUNNING and not (kept and (progress.steps >= pause or count + 4 > len(nodes))):
        progress.steps += 1
        survey(field, y, scratch)
        surface, mismatch = surface_ahead(field, rules, y, scratch), math.nan
        if surface != progress.ahead:
            progress.ahead, progress.declined = surface, math.inf
        if surface >= 0 and abs(scratch.s[surface]) < progress.declined / 2:
            mismatch = try_jump(field, rules, surface, y, scratch)
            progress.declined = abs(scratch.s[surface]) if math.isnan(mismatch) else math.inf
            progress.steps += PROBES

        if not math.isnan(mismatch):
            copy(y, nodes[count])
            count += not kept
            copy(scratch.centre, nodes[count])
            count += 1
        else:
            tries = step_towards(field, rules, y, rules.end, scratch)
            if tries and changed_sides(scratch):
                cut_at_zero(field, y, scratch)
            if not tries or overflowed(trial, rules.ceiling):
                progress.ending = OVERFLOW if tries else STALLED
                break
            progress.steps, progress.retries = progress.steps + tries - 1, progress.retries + tries - 1

        kept = abs(trial[0] - progress.last_node) >= rules.spacing
        for i in range(len(scratch.s)):
            if field.infinite_on(i) or not field.blind():  # the steep part, last before a surface
                kept |= abs(scratch.s[i]) < rules.step * abs(scratch.speed[i])
            if crossed(scratch, i):
                node = count if math.isnan(mismatch) else count - 1
                crossings[found, 0], crossings[found, 1], crossings[found, 2] = node, i, mismatch
                found, kept = found + 1, True
        copy(trial, y)
        if kept:
            copy(y, nodes[count])
            count, progress.last_node, progress.nodes = count + 1, y[0], progress.nodes + 1
        progress.ending = ending_at(field, rules, y, progress)
    copy(y, nodes[count])
    return count + (not kept), found


@entry_kernel
def retrace(field: Field, rules: Rules, scratch: Scratch, points: Floats, targets: Floats) -> None:
    """Move each row of ``points``, a node, on to its target, by the steps that the run took from there."""
    for i in range(len(points)):
        y = points[i]
        while y[0] != targets[i]:
            survey(field, y, scratch)
            if not step_towards(field, rules, y, targets[i], scratch):
                break
            copy(scratch.trial, y)
