"""Finds the widest slab between two polyhedra, and checks the proof that comes with it."""

import fejer
import numpy as np

np.set_printoptions(precision=6, suppress=True)

# M is a tetrahedron: x >= 0 and x1 + 2 x2 + 2 x3 <= 6.
M = fejer.Polyhedron([[1, 2, 2]], 6, bounds=(0, None))
# N has no end: x1 + x2 >= 7, x2 + x3 >= 6 and x1 + x3 >= 5, with x >= 1.
N = fejer.Polyhedron([[1, 1, 0], [0, 1, 1], [1, 0, 1]], lower=[7, 6, 5], bounds=(1, None))

slab = fejer.separate(M, N)
alpha, beta = slab.offsets

print(f"M = {M}\nN = {N}\n")
print(f"status        {slab.status}")
print(f"width         {slab.width:.6f}")
print(f"normal        {slab.normal}")
print(f"all of M has  normal . p <= {alpha:.6f}")
print(f"all of N has  normal . p >= {beta:.6f}")
print(f"closest pair  {slab.x} in M, {slab.y} in N\n")

# The check is plain NumPy and shares no code with the solver.
report = fejer.check(slab, M, N)
print(report)
raise SystemExit(0 if report else 1)
