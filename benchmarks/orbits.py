"""10,000 Rosenzweig-MacArthur orbits to t = 100, beside a loop over `solve_ivp`.

The loop is timed on every 20th start and scaled up. It uses DOP853, SciPy's fastest method at this accuracy.
"""

import numpy as np
from scipy.integrate import solve_ivp
from timing import Timing, compare, timed

import symstab

VALUES = {"r": 1, "K": 6, "a": 1, "h": 0.5, "c": 0.5, "m": 0.4}
PREY, PREDATORS, END, EVERY = np.linspace(0.2, 6, 100), np.linspace(0.2, 3, 100), 100, 20


def rates(_: float, state: np.ndarray) -> list[float]:
    prey, predators = state
    eaten = prey * predators / (1 + 0.5 * prey)
    return [prey * (1 - prey / 6) - eaten, 0.5 * eaten - 0.4 * predators]


def loop(tolerance: float) -> np.ndarray:
    starts = [(prey, predators) for prey in PREY for predators in PREDATORS][::EVERY]
    options = {"method": "DOP853", "rtol": tolerance, "atol": tolerance / 100}
    return np.array([solve_ivp(rates, (0, END), start, **options).y[:, -1] for start in starts])


def main() -> None:
    model, values = symstab.load("rosenzweig-macarthur"), {**VALUES, "N": PREY, "P": PREDATORS}
    ours = timed(lambda: symstab.simulate(model, values, time=[END]), repeats=3)
    rival, exact = timed(lambda: loop(1e-9)), loop(1e-13)
    scaled = Timing(EVERY * rival.wall, EVERY * rival.cpu, None)
    compare("10,000 orbits", ours, "a solve_ivp loop", scaled, target=100)
    ends = np.column_stack([end.ravel()[::EVERY] for end in ours.result.final.values()])
    errors = (np.abs(found - exact).max() for found in (ends, rival.result))
    print("  largest error: {:.1e}, and {:.1e} for the loop; target 1e-06".format(*errors))


if __name__ == "__main__":
    main()
