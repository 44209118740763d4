"""Exact arithmetic, sign proofs and root isolation. Knows no ecology."""
