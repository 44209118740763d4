"""Bifurcation boundaries in closed form."""
