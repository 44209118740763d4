"""A 200x200 map of the Henon map's largest Lyapunov exponent, beside pynamicalsys.

pynamicalsys is GPL and no dependency of symstab. Install it in an environment of its own, and name that Python:

    python -m venv ../rival && ../rival/bin/pip install pynamicalsys
    python benchmarks/lyapunov.py ../rival/bin/python
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import Timing, compare, timed

A, B, START = np.linspace(1, 1.4, 200), np.linspace(0.01, 0.3, 200), (0.1, 0.1)
STEPS, TRANSIENT = 2000, 1000


def rival(output: str) -> None:
    from pynamicalsys import DiscreteDynamicalSystem

    system = DiscreteDynamicalSystem(model="henon map")

    def largest(a: float, b: float) -> float:
        return np.max(system.lyapunov(START, STEPS + TRANSIENT, [a, b], transient_time=TRANSIENT, num_exponents=1))

    first = timed(lambda: largest(A[0], B[0]))
    run = timed(lambda: [[largest(a, b) for b in B] for a in A])
    np.savez(output, largest=run.result, wall=run.wall, cpu=run.cpu, compiling=first.wall)


def main(python: str | None) -> None:
    import symstab

    model = symstab.parse("real x, y\nx[t+1] = 1 - a*x^2 + y\ny[t+1] = b*x")
    values = {"a": A, "b": B, "x": START[0], "y": START[1]}
    ours = timed(lambda: symstab.lyapunov(model, values, steps=STEPS, transient=TRANSIENT), repeats=2)
    if python is None:
        print(f"200x200 Lyapunov map: {ours}\n  To compare, name a Python that has pynamicalsys.")
        return
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "rival.npz")
        subprocess.run([python, __file__, "--rival", str(output)], check=True)
        theirs = dict(np.load(output))
    name = f"pynamicalsys, after {theirs['compiling']:.1f} s of compiling"
    compare("200x200 Lyapunov map", ours, name, Timing(float(theirs["wall"]), float(theirs["cpu"]), None))
    difference = np.abs(ours.result.largest - theirs["largest"])
    print(
        f"  exponents differ by {np.nanmedian(difference):.1e} (median), {np.nanquantile(difference, 0.99):.1e} (99%)"
    )


if __name__ == "__main__":
    rival(sys.argv[2]) if sys.argv[1:2] == ["--rival"] else main(sys.argv[1] if sys.argv[1:] else None)
