"""Many starts at once, with what is known of the surfaces that they lie on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...algebra.expression import Expr
from ...base.arrays import Floats, Integers, Mask


@dataclass(frozen=True)
class Starts:
    """``rows`` of some larger set, with their ``values``.

    Attributes:
        sides: For a surface, or a floor's counter, what holds unless the values clearly say otherwise.
        on: The surfaces that they lie on, whatever rounding makes of it.
        again: They take up runs that have come to a gate.
    """

    rows: Integers
    values: Mapping[str, Floats]
    sides: Mapping[Expr, Floats] = field(default_factory=dict)
    on: frozenset[Expr] = frozenset()
    again: bool = False

    def __getitem__(self, which: Mask) -> "Starts":
        if which.all():
            return self
        values, sides = ({key: column[which] for key, column in table.items()} for table in (self.values, self.sides))
        return Starts(self.rows[which], values, sides, self.on, self.again)  # type: ignore[arg-type]
