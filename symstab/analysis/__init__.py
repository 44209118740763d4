"""Symbolic analysis: from a model to its derivation."""
