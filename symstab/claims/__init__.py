"""Verdicts on claims, with proofs and witnesses."""
