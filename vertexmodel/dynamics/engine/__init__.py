"""Many steps, with their checks and common events, in one compiled call."""
