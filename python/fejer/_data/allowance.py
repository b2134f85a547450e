"""By how much a row may miss its limits."""

from typing import Any

import numpy as np

from fejer._data.validation import Floats

TERM_SHARE = 1e-5  # of the tolerance: the share of a sum's terms that is put down to rounding


def row_units(norms: Any, terms: Any) -> Floats:
    """A row's allowance is the tolerance times this. `terms` is Σ|aᵢⱼxⱼ|."""
    units: Floats = np.where(norms > 0, np.minimum(norms, 1), 1) + TERM_SHARE * terms
    return units
