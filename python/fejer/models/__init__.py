"""Model problems of any size, with known answers."""

from fejer.models._static import klee_minty, linear_program, separation

__all__ = ["klee_minty", "linear_program", "separation"]
