"""Model problems of any size, with known answers."""

from fejer.models._static import klee_minty, linear_program, separation
from fejer.models._translation import Translation, translation

__all__ = ["Translation", "klee_minty", "linear_program", "separation", "translation"]
