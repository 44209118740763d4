"""Finds and classifies every equilibrium at given values."""
