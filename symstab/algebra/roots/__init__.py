"""Isolates real roots with certainty, and counts eigenvalues exactly."""
