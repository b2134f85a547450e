"""Global minima of costly black-box functions, by Strongin's index method on Peano-type curves."""

from fejer.lipschitz._curve import Curve
from fejer.lipschitz._result import SearchResult, Trials
from fejer.lipschitz._search import IndexSearch, minimize

__all__ = ["Curve", "IndexSearch", "SearchResult", "Trials", "minimize"]
