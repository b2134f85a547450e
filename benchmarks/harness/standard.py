"""The standard of proof, stated apart from the product. An error of at most 1 meets it.

An answer must be exact for limits and costs that differ from the given ones by no more than their allowances.
"""

import numpy as np

from harness.workloads import System, row_norms

TOL, ROUNDING = 1e-8, 1e-13  # in the user's units, and as a share of a sum's terms


def _rows(system: System, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The room below and above each row's value, and its allowance. Points may be stacked as rows."""
    norms, values = row_norms(system.A), (system.A @ x.T).T
    units = np.where(norms == 0, 1, np.minimum(norms, 1))
    allowance = TOL * units + ROUNDING * (abs(system.A) @ abs(x).T).T
    return values - system.lower, system.upper - values, allowance


def feasibility_error(system: System, x: np.ndarray) -> float:
    if not (np.all(x >= system.lo) and np.all(x <= system.hi)):
        return np.inf
    below, above, allowance = _rows(system, x)
    return float(np.max(-np.minimum(below, above) / allowance, initial=0))


def optimality_error(
    system: System,
    x: np.ndarray,
    multipliers: np.ndarray,
    gradient: np.ndarray,
    terms: np.ndarray,
    unit: float,
) -> float:
    """Only tight limits may push. `terms` are those of the gradient, without their signs."""
    below, above, allowance = _rows(system, x)
    pushes = multipliers * (np.where(multipliers > 0, above, below) <= allowance)
    left = gradient + (system.A.T @ pushes.T).T
    room = np.where(left > 0, x - system.lo, system.hi - x)
    allowed = 10 * TOL * unit + ROUNDING * (terms + (abs(system.A).T @ abs(pushes).T).T)
    dual = np.max(abs(left) / allowed, where=room > TOL + ROUNDING * abs(x), initial=0)
    return float(np.max([feasibility_error(system, x), dual]))


def program_error(system: System, c: np.ndarray, x: np.ndarray, multipliers: np.ndarray, Q=None) -> float:
    """For the least c·x, or with Q the least xᵀQx/2 + c·x."""
    if Q is None:
        return optimality_error(system, x, multipliers, c, abs(c), min(1, abs(c).max()) or 0.1)
    return optimality_error(system, x, multipliers, Q @ x + c, abs(Q) @ abs(x) + abs(c), 1)


def projection_error(
    system: System, y: np.ndarray, x: np.ndarray, multipliers: np.ndarray, weights=None
) -> float:
    weights = 1 if weights is None else weights
    return optimality_error(system, x, multipliers, weights * (x - y), weights * (abs(x) + abs(y)), 1)
