#include "linalg/sparse_ldl.hpp"

#include <numeric>
#include <optional>
#include <stdexcept>

#include "linalg/sparse_factor.hpp"

namespace fejer {
namespace {

Graph graph_of(const SymmetricPattern& pattern) {
  const int n = std::max(length(pattern.starts) - 1, 0);
  if (pattern.rows.size() > std::numeric_limits<int>::max() / 4)
    throw std::length_error("the matrix has too many entries to factorise");
  const auto for_each_edge = [&](auto&& visit) {
    for (int column = 0; column < n; ++column)
      for (int entry = pattern.starts[column]; entry < pattern.starts[column + 1]; ++entry)
        if (pattern.rows[entry] != column) visit(pattern.rows[entry], column);
    checkpoint();
  };
  Graph graph;
  graph.starts.assign(n + 2, 0);
  for_each_edge([&](int a, int b) { ++graph.starts[a + 2], ++graph.starts[b + 2]; });
  std::partial_sum(graph.starts.begin(), graph.starts.end(), graph.starts.begin());
  graph.neighbours.resize(graph.starts.back());
  for_each_edge([&](int a, int b) {
    graph.neighbours[graph.starts[a + 1]++] = b;
    graph.neighbours[graph.starts[b + 1]++] = a;
  });
  graph.starts.pop_back();
  return graph;
}

}  // namespace

struct SparseLdl::Parts {
  SymmetricPattern pattern;
  int positive;
  Graph graph;
  Elimination elimination;
  std::optional<SparseFactor> factor;
  bool factorised = false;
};

SparseLdl::SparseLdl(const SymmetricPattern& pattern, int positive)
    : parts_(new Parts{pattern, positive, graph_of(pattern), {}, {}}) {
  Indices order = minimum_degree_order(parts_->graph, positive);
  for (int vertex = positive; vertex < parts_->graph.size(); ++vertex) order.push_back(vertex);
  parts_->elimination = eliminate(parts_->graph, std::move(order));
}

SparseLdl::~SparseLdl() = default;

void SparseLdl::improve_ordering() {}

double SparseLdl::flops() const { return parts_->elimination.flops; }

double SparseLdl::entries() const { return parts_->elimination.entries; }

int SparseLdl::factor(const double* values, double pivot_floor) {
  Parts& parts = *parts_;
  parts.factorised = false;
  if (!parts.factor) parts.factor.emplace(parts.pattern, parts.elimination, parts.positive);
  const int dependent = parts.factor->factor(values, pivot_floor);
  parts.factorised = true;
  return dependent;
}

void SparseLdl::solve(double* b) {
  if (!parts_->factorised) throw std::logic_error("solve() needs a finished factorisation");
  parts_->factor->solve(b);
}

}  // namespace fejer
