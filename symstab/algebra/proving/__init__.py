"""Proves signs, and finds points where they fail."""
