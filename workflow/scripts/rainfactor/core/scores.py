"""Agreement of simulated with observed totals."""

import numpy as np


def kge(simulated: np.ndarray, observed: np.ndarray) -> float:
    """Kling–Gupta efficiency, 1 − √((r − 1)² + (σs/σo − 1)² + (μs/μo − 1)²). NaN where a side never varies."""
    if len(observed) < 3 or not observed.std() > 0 or not simulated.std() > 0:
        return np.nan
    parts = np.corrcoef(simulated, observed)[0, 1], simulated.std() / observed.std(), simulated.mean() / observed.mean()
    return float(1 - np.linalg.norm(np.array(parts) - 1))


def pbias(simulated: np.ndarray, observed: np.ndarray) -> float:
    """100 Σ(s − o) / Σo: positive where the simulation is too wet."""
    return 100 * (ratio(simulated.sum(), observed.sum()) - 1)


def ratio(simulated: float, observed: float) -> float:
    return float(simulated / observed) if observed > 0 else np.nan


def sums_by(groups: np.ndarray, *values: np.ndarray) -> tuple[np.ndarray, ...]:
    """The distinct groups, then each array's sum in each group."""
    names, member = np.unique(groups, return_inverse=True)
    return names, *(np.bincount(member, array, len(names)) for array in values)
