"""Back ends for modelling tools: `cvxpy`, `pulp`, `pyomo` and `qpsolvers`. Each has an extra."""
