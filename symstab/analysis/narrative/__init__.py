"""Words the steps of a derivation."""
