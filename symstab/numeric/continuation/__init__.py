"""Finds the bifurcations in a range of one parameter."""
