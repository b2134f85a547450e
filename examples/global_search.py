"""Tune a vibration absorber: the least peak response of a machine, within the room for the absorber."""

import fejer
import numpy as np

FREQUENCIES = np.linspace(0.5, 1.5, 401)
MASS_RATIO = 0.05


def responses(x):
    """Amplitudes of the machine and of the absorber's stroke, for a tuning ratio and a damping ratio."""
    tuning, damping = x
    w = FREQUENCIES
    coupling = tuning**2 + 2j * damping * tuning * w
    determinant = (1 - w**2 + 0.02j * w) * (coupling - w**2) - MASS_RATIO * w**2 * coupling
    return np.abs((coupling - w**2) / determinant), np.abs(w**2 / determinant)


def peak(x):
    return responses(x)[0].max()


def stroke(x):
    """The absorber has room to move 22 times the static deflection."""
    return responses(x)[1].max() - 22


result = fejer.lipschitz.minimize(peak, bounds=[(0.6, 1.4), (0.01, 0.5)], constraints=[stroke])
print(result.message)
print(f"tuning {result.x[0]:.4f}, damping {result.x[1]:.4f}: peak {result.fun:.3f}")
print(f"{len(result.trials)} trials, of which {result.nfev} needed the objective")
fejer.plot.save(fejer.plot.trials(result), "absorber.png")
