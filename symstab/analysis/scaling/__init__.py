"""Nondimensionalisation by scaling symmetries."""
