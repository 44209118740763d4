"""A 500x500 basin of Beddington's model, 2000 steps, beside whole-array NumPy. Each run compiles the model anew."""

import numpy as np
from timing import compare, timed

import symstab

STEPS = 2000
R, Q, PHI, K, ALPHA = 1.0, 0.8, 1.0, 10.0, 1.0
P_STAR = ALPHA * Q * K * -np.expm1(-R * (1 - Q)) / (1 + PHI)
A = R * (1 - Q) / P_STAR
PREY, PREDATORS = np.linspace(0.01, 30, 500), np.linspace(0.01, 6, 500)


def whole_array() -> np.ndarray:
    prey, predators = np.meshgrid(PREY, PREDATORS, indexing="ij")
    for _ in range(STEPS):
        escaped = np.exp(-A * predators)
        prey, predators = (
            prey * np.exp(R * (1 - prey / K)) * escaped,
            np.maximum(0, ALPHA * prey * (1 - escaped) - PHI * predators),
        )
    return (np.abs(prey - Q * K) < 1e-6) & (np.abs(predators - P_STAR) < 1e-6)


def main() -> None:
    model = symstab.load("beddington")
    values = {"N": PREY, "P": PREDATORS, "r": R, "a": A, "K": K, "alpha": ALPHA, "beta": PHI / ALPHA}
    first = timed(lambda: symstab.basin(model, values, steps=STEPS))
    ours, rival = timed(lambda: symstab.basin(model, values, steps=STEPS), repeats=7), timed(whole_array)
    compare("500x500 basin", ours, "whole-array NumPy", rival, target=50)
    print(f"  the first call, with its imports: {first}")
    print(f"  labels that differ: {(ours.result.returns != rival.result).sum()} of {rival.result.size}")


if __name__ == "__main__":
    main()
