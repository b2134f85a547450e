#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include "linalg/ordering.hpp"

namespace fejer {

Indices minimum_degree_order(const Graph& graph, int count) {
  if (count == 0) return {};
  Eigen::SparseMatrix<char, Eigen::ColMajor, int> matrix(count, count);
  matrix.resizeNonZeros(graph.starts[count] + count);
  int filled = 0;
  for (int vertex = 0; vertex < count; ++vertex) {
    matrix.innerIndexPtr()[filled++] = vertex;
    for (const int other : graph.around(vertex))
      if (other < count) matrix.innerIndexPtr()[filled++] = other;
    matrix.outerIndexPtr()[vertex + 1] = filled;
  }
  Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
  Eigen::internal::minimum_degree_ordering(matrix, order);
  return Indices(order.indices().data(), order.indices().data() + count);
}

}  // namespace fejer
