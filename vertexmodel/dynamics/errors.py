"""How a simulation can fail. Each error carries the last valid tissue as `state`."""

from dec import ConvergenceError


class RelaxationError(ConvergenceError):
    """The forces could not be brought under the tolerance, or time could not be advanced."""


class CollapseError(ConvergenceError):
    """The model itself shrinks the tissue to nothing, or removes cells as fast as they divide."""


class ContactError(ConvergenceError):
    """An outline is being pushed through itself in a way that no event resolves."""
