"""The parts of `sweep`: a symbolic plan, made once, and its evaluation over the grid in chunks."""
