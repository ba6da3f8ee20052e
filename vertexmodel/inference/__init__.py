"""Forces from shape: the loads and small moves that most plausibly put a tissue in balance."""
