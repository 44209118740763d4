"""What the analyses of orbits share: compiled dynamics, integrators and the search for attractors."""
