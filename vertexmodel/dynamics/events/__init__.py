"""The rules by which a tissue's topology changes, and their log."""

# Pickled logs name the class by this path.
from vertexmodel.dynamics.events.log import Event as Event
