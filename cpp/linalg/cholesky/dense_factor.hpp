// Dense symmetric products and factorisations, on the threads of the present team.
// A symmetric matrix is n × n and column-major, and only its lower triangle is read or written.
#pragma once

namespace fejer {

// gram += sign · Σ v vᵀ over `count` vectors of length n, which begin `stride` apart.
void add_outer_products(const double* vectors, int count, int n, int stride, double sign, double* gram);

// gram(i, j) += vᵢ · vⱼ over n vectors of length `count`, which begin `stride` apart.
void add_inner_products(const double* vectors, int n, int count, int stride, double* gram);

// Overwrites a positive semidefinite matrix with its Cholesky factor. A pivot that rounding has taken to
// `pivot_floor` times its original diagonal entry, or below, marks a dependent row: its unknown is then held
// near zero in every solve. Returns the number of such rows.
int factor_cholesky(double* matrix, int n, double pivot_floor);

// Solves L Lᵀ x = b in place.
void solve_cholesky(const double* factor, int n, double* b);

}  // namespace fejer
