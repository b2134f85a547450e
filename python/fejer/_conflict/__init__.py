"""Why a set is empty, and how to mend it."""

from fejer._conflict.explanation import Explanation, explain
from fejer._conflict.limits import Change, Limit
from fejer._conflict.relaxation import Repair, repair

__all__ = ["Change", "Explanation", "Limit", "Repair", "explain", "repair"]
