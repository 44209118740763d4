"""Sweeps of the Beddington model, beside a lambdified Jacobian with numpy.linalg.eigvals."""

import numpy as np
import sympy as sp
from timing import compare, timed, working_memory

import symstab


def grid(rows, columns):
    return {"r": np.linspace(0.05, 6, rows), "q": np.linspace(0.05, 0.99, columns), "phi": 1}


def plain_sweep():
    """The paper's own Jacobian in r, q and phi, compiled beforehand."""
    r, q, phi = sp.symbols("r q phi")
    eta = r * (1 - q) / (1 - sp.exp(-r * (1 - q)))
    entries = [1 - r * q, -eta * (1 + phi), r * (1 - q) / eta, (1 + phi) * (eta - r * (1 - q)) - phi]
    jacobian = sp.lambdify((r, q, phi), entries, "numpy")

    def stable(values):
        rs, qs = np.meshgrid(values["r"], values["q"], indexing="ij")
        matrices = np.stack(jacobian(rs, qs, values["phi"]), axis=-1).reshape(*rs.shape, 2, 2)
        return np.abs(np.linalg.eigvals(matrices)).max(axis=-1) < 1

    return stable


def main():
    model, rival = symstab.load("beddington"), plain_sweep()
    small, large = grid(2000, 2000), grid(6325, 6325)

    print(f"first sweep, with its algebra and imports: {timed(lambda: symstab.sweep(model, grid(2, 2)))}")
    ours, theirs = timed(lambda: symstab.sweep(model, small), 5), timed(lambda: rival(small))
    compare("2000 x 2000 sweep", ours, "lambdify and eigvals", theirs, target=40)
    print(f"  points that differ: {np.count_nonzero(ours.result.stable != theirs.result)}")

    more = timed(lambda: symstab.sweep(model, large), 3)
    print(f"ten times the points: {more}")
    print(f"  {more.wall / ours.wall:.1f}x the time ({more.cpu / ours.cpu:.1f}x in CPU time), target at most 11x")
    del more
    memory = [working_memory(lambda values=values: symstab.sweep(model, values)) for values in (small, large)]
    print(f"working memory: {memory[0]:.0f} MB, and {memory[1]:.0f} MB at ten times the points; target 100 MB")

    implicit = {"r": np.linspace(0.05, 6, 500), "theta": np.linspace(0.5, 8, 500), "phi": 1}
    first, again = (timed(lambda: symstab.sweep(model, implicit)) for _ in range(2))
    print(f"500 x 500 implicit sweep, with its algebra: {first}, target 2 s\n  again: {again}")


if __name__ == "__main__":
    main()
