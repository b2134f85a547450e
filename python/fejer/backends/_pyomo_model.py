"""Reads a Pyomo model's active rows and objective."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from fejer._data.labels import listed
from fejer.backends._bridge import Model, Rows, importing

with importing("pyomo"):
    from pyomo.contrib.solver.common.util import IncompatibleModelError
    from pyomo.core import Block, Constraint, Objective, SOSConstraint, Suffix, maximize
    from pyomo.core.base.component import ActiveComponent
    from pyomo.repn import generate_standard_repn


def refusal(cause: str) -> Any:
    return IncompatibleModelError(
        f"fejer solves continuous linear and convex quadratic programs, but {cause}"
    )


def _refuse_other_components(block: Any) -> None:
    """Such as special ordered sets and disjunctions, which would otherwise be passed over."""
    kinds = {kind for kind in block.collect_ctypes(active=True) if issubclass(kind, ActiveComponent)}
    for kind in (kinds | {SOSConstraint}) - {Block, Constraint, Objective, Suffix}:
        for component in block.component_data_objects(kind, active=True):
            raise refusal(f"{component.name} is a {kind.__name__}")


class Reading:
    """The numbers of a model, and its objects in their order. Fixed variables count as constants."""

    def __init__(self, block: Any, named: bool) -> None:
        _refuse_other_components(block)
        self.variables: list[Any] = []
        self.constraints = list(block.component_data_objects(Constraint, active=True))
        self._places: dict[int, int] = {}
        objectives = list(block.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise refusal(f"there are {len(objectives)} active objectives")
        self.objective = objectives[0] if objectives else None
        rows, lower, upper = self._read_rows()
        terms = self._read_objective()
        if whole := [variable.name for variable in self.variables if not variable.is_continuous()]:
            raise refusal(
                f"these variables are discrete: {listed(whole)}; core.relax_integer_vars relaxes them"
            )
        bounds = [variable.bounds for variable in self.variables] or [(0, 0)]  # a program needs a column
        self.model = Model(
            A=rows.matrix(len(bounds)),
            lower=lower,
            upper=upper,
            lo=[pair[0] for pair in bounds],
            hi=[pair[1] for pair in bounds],
            maximize=self.objective is not None and self.objective.sense == maximize,
            row_names=[constraint.name for constraint in self.constraints] if named else None,
            column_names=[variable.name for variable in self.variables] or None if named else None,
            **self._objective_fields(terms, len(bounds)),
        )

    def _columns(self, variables: Any) -> list[int]:
        places = self._places
        for variable in variables:
            if id(variable) not in places:
                places[id(variable)] = len(places)
                self.variables.append(variable)
        return [places[id(variable)] for variable in variables]

    def _read_rows(self) -> tuple[Rows, list[float | None], list[float | None]]:
        rows, lower, upper = Rows(), [], []
        for constraint in self.constraints:
            least, body, most = constraint.to_bounded_expression(evaluate_bounds=True)
            terms = generate_standard_repn(body, quadratic=False)
            if terms.nonlinear_expr is not None:
                raise refusal(f"the constraint {constraint.name} is not linear")
            rows.add(self._columns(terms.linear_vars), terms.linear_coefs)
            lower.append(None if least is None else least - terms.constant)
            upper.append(None if most is None else most - terms.constant)
        return rows, lower, upper

    def _read_objective(self) -> Any:
        terms = generate_standard_repn(0 if self.objective is None else self.objective.expr)
        if terms.nonlinear_expr is not None:
            raise refusal("the objective is neither linear nor quadratic")
        for variables in (terms.linear_vars, *terms.quadratic_vars):
            self._columns(variables)
        return terms

    def _objective_fields(self, terms: Any, dim: int) -> dict[str, Any]:
        c, Q = np.zeros(dim), None
        np.add.at(c, self._columns(terms.linear_vars), terms.linear_coefs)
        if terms.quadratic_vars:
            first, second = zip(*map(self._columns, terms.quadratic_vars), strict=True)
            half = sp.csr_array((np.array(terms.quadratic_coefs, float), (first, second)), shape=(dim, dim))
            Q = half + half.T
        return {"c": c, "Q": Q, "offset": float(terms.constant)}
