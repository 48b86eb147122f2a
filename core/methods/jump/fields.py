"""Which field serves which kind of model."""

from ...models.cosmology.model import Cosmology
from ...models.equations.model import Equations
from ...models.model import Leg, Model
from .field import Field
from .paper_field import PaperField
from .typed_field import tape_field


def field_for(model: Model, leg: Leg) -> Field:
    """A new one each time, since a field has working memory."""
    if isinstance(model, Cosmology):
        X0, Y0 = model.initial_state(leg)[1:3]
        return PaperField(*model.couplings, X0, Y0, model.R0)
    assert isinstance(model, Equations)
    return tape_field(model.form, model.inputs(leg), leg)
