// The numbers of a supernodal factorisation L S Lᵀ, where S is diagonal and holds the signs of the pivots.
// A supernode of one column is not divided by the root of its pivot, for which the next column would wait.
#pragma once

#include <memory>

#include "linalg/cholesky/pipeline.hpp"
#include "linalg/cholesky/schedule.hpp"
#include "linalg/kernels/blas.hpp"
#include "linalg/kernels/panel.hpp"

namespace fejer {

class SparseFactor {
 public:
  SparseFactor(const SymmetricPattern& pattern, const Graph& graph, const Elimination& elimination,
               int positive);

  int factor(const double* values, double pivot_floor);
  void solve(double* b);

 private:
  struct Workspace {
    Indices place_of_row, places;
    Vector product;
  };

  void assemble(const Task& task, const double* values, double pivot_floor);
  void factor_node(int target, Workspace& workspace, const Blas* blas, const Pipeline* pipeline);
  double scale_of(const Supernode& source, const Supernode& target) const;  // of an update
  void apply(const Update& update, const Supernode& target, Workspace& workspace, const Blas* blas);
  int clear_dependent_rows();
  void forward(const Supernode& node, double* x, double* gathered, double& carried) const;
  void backward(const Supernode& node, double* x, double* gathered, double& carried) const;

  Supernodes layout_;
  Schedule schedule_;
  int positive_;
  double flops_;
  const PanelKernels& kernels_ = panel_kernels();
  LongArray<double> values_;
  Vector pivots_;       // each is its floor until it is found
  Vector reciprocals_;  // of the panels' diagonals; zero in a dependent row
  Vector permuted_, gathered_;
  std::vector<Workspace> workspaces_;
};

}  // namespace fejer
