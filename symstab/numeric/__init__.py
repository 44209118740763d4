"""Numbers from the symbolic source: equilibria, sweeps, orbits and bifurcations."""
