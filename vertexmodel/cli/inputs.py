"""From command-line options to a model."""

from vertexmodel.mechanics.model import Model
from vertexmodel.report.preparation import ModelChoice


def choose_model(stored: Model | None, law: str | None) -> Model:
    """The `stored` model, or else the paper's, under this law."""
    return ModelChoice(law).applied(stored)
