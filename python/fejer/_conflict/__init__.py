"""Why a set is empty, and how to mend it."""

from fejer._conflict.explanation import explain
from fejer._conflict.relaxation import repair
from fejer._data.conflicts import Change, Explanation, Limit, Repair

__all__ = ["Change", "Explanation", "Limit", "Repair", "explain", "repair"]
