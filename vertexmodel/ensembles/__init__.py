"""Many tissues at once: sweeps over parameters, and series of frames."""
