"""`symstab derive` as a whole command, beside `sympy.solve` with `simplify` on the same models.

usage: python benchmarks/derive.py [MODEL ...]     by default, the textbook models below
"""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from timing import timed

RIVAL_SECONDS = 20
SPECIES = range(1, 6)
MODELS = {
    "predator and prey": "N' = r*N*(1 - N/K) - a*N*P/(1 + b*N)\nP' = c*a*N*P/(1 + b*N) - d*P",
    "Ivlev response": "x' = r*x*(1 - x/K) - a*(1 - exp(-b*x))*y\ny' = a*(1 - exp(-b*x))*y - m*y",
    "predator self-limitation": "x' = x - x*y/(1 + a*x) - b*x^2\ny' = x*y/(1 + a*x) - c*y - d*y^2",
    "budworm": "u' = r*u*(1 - u/q) - u^2/(1 + u^2)",
    "competition": "x' = r*x*(1 - x - a*y)\ny' = s*y*(1 - y - b*x)",
    "food chain": "x' = x*(1 - x) - a*x*y/(1 + b*x)\ny' = a*x*y/(1 + b*x) - c*y*z/(1 + h*y) - d*y\n"
    "z' = c*y*z/(1 + h*y) - m*z",
    "SEIR": "S' = m - m*S - b*S*I\nE' = b*S*I - (s + m)*E\nI' = s*E - (g + m)*I\nR' = g*I - m*R",
    "Goodwin": "x' = 1/(1 + z^p) - b*x\ny' = b*(x - y)\nz' = b*(y - z)",
    "Ricker": "x[t+1] = x*exp(r*(1 - x/K))",
    "Hassell": "x[t+1] = r*x/(1 + a*x)^b",
    "negative binomial": "H[t+1] = R*H*(1 + a*P/k)^(-k)\nP[t+1] = H - H*(1 + a*P/k)^(-k)",
    "Beddington": "N[t+1] = N*exp(r*(1 - N/K) - a*P)\nP[t+1] = alpha*(N*(1 - exp(-a*P)) - beta*P)",
    "five species": "\n".join(f"x{i}' = x{i}*(r{i} - {' - '.join(f'a{i}{j}*x{j}' for j in SPECIES)})" for i in SPECIES),
}


def rival(path: str) -> None:
    """Equilibria, and the simplified trace and determinant at each. It derives no conditions."""
    import sympy as sp

    import symstab

    model = symstab.load(path)
    sides = sp.Matrix(list(model.equations.values()))
    residuals = sides if isinstance(model, symstab.Flow) else sides - sp.Matrix(model.variables)
    points = sp.solve(list(residuals), model.variables, dict=True)
    for point in points:
        jacobian = sides.jacobian(model.variables).subs(point)
        sp.simplify(jacobian.trace()), sp.simplify(jacobian.det())
    print(len(points))


def run(*words: str, seconds: float | None = None) -> str | None:
    try:
        done = subprocess.run([sys.executable, *words], capture_output=True, text=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return None
    return done.stdout if done.returncode == 0 else ""


def main(paths: list[Path]) -> None:
    times, failures = [], 0
    for path in paths:
        ours = timed(lambda path=path: run("-m", "symstab", "derive", str(path), "--json"))
        theirs = timed(lambda path=path: run(__file__, "--rival", str(path), seconds=RIVAL_SECONDS))
        result = json.loads(ours.result)
        outcome = f"{theirs.wall:5.1f} s, {theirs.wall / ours.wall:.1f}x" if theirs.result else "raised an error"
        print(
            f"{path.stem:32} {ours.wall:5.1f} s  {len(result['equilibria']):2} branches, complete {result['complete']}"
            f"   sympy: {f'no answer in {RIVAL_SECONDS} s' if theirs.result is None else outcome}",
            flush=True,
        )
        times.append(ours.wall)
        failures += not theirs.result
    print(f"median {statistics.median(times):.1f} s, slowest {max(times):.1f} s; sympy failed on {failures}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--rival"]:
        rival(sys.argv[2])
    else:
        with tempfile.TemporaryDirectory() as folder:
            for name, text in MODELS.items():
                Path(folder, f"{name}.model").write_text(text)
            main([Path(word) for word in sys.argv[1:]] or [Path(folder, f"{name}.model") for name in MODELS])
