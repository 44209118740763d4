"""Renders documents and plots."""
