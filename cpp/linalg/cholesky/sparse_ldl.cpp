#include "linalg/cholesky/sparse_ldl.hpp"

#include <numeric>
#include <optional>
#include <stdexcept>

#include "linalg/cholesky/sparse_factor.hpp"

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

// The costs below are in nanoseconds on a modest core. They only weigh one kind of work against another.

// Some thirty factorisations, each with a few solves.
double cost_of_use(const Elimination& elimination) {
  return 3.6 * elimination.flops + 300 * elimination.entries;
}

double cost_of_greedy(const Graph& graph, double work) { return 10 * work + 25.0 * graph.neighbours.size(); }

double cost_of_dissection(const Graph& graph) {
  return 200.0 * graph.neighbours.size() + 6000.0 * graph.size();
}

}  // namespace

struct SparseLdl::Parts {
  SymmetricPattern pattern;
  int positive;
  Graph graph;
  Elimination elimination{};
  double ordering_work = 0;
  std::optional<SparseFactor> factor{};
  bool improved = false, factorised = false;

  void consider(const Handicap& handicap) {
    Elimination other = eliminate(graph, greedy_order(graph, positive, Score::fill, handicap).order);
    if (cost_of_use(other) < cost_of_use(elimination)) elimination = std::move(other);
  }
};

SparseLdl::SparseLdl(const SymmetricPattern& pattern, int positive)
    : parts_(new Parts{pattern, positive, graph_of(pattern)}) {
  GreedyOrder greedy = greedy_order(parts_->graph, positive, Score::degree);
  parts_->ordering_work = greedy.work;
  parts_->elimination = eliminate(parts_->graph, std::move(greedy.order));
}

SparseLdl::~SparseLdl() = default;

// Candidates come in order of promise, each while all the searching stays within a share of what it could
// save.
void SparseLdl::improve_ordering() {
  constexpr int kMostDissections = 6;
  Parts& parts = *parts_;
  if (parts.factor || parts.improved || entries() < 2.0 * parts.pattern.rows.size()) return;
  const double greedy = cost_of_greedy(parts.graph, parts.ordering_work);
  double spent = 0;
  const auto afford = [&](double cost, double share) {
    if (spent + cost > share * cost_of_use(parts.elimination)) return false;
    spent += cost;
    return true;
  };
  if (afford(greedy, 0.08)) parts.consider({});
  for (int attempt = 0; attempt < kMostDissections; ++attempt) {
    if (!afford(cost_of_dissection(parts.graph) + greedy, attempt == 0 ? 0.3 : attempt == 1 ? 0.15 : 0.08))
      break;
    const CutOf kind = attempt % 2 == 0 ? CutOf::vertices : CutOf::edges;
    Handicap handicap{find_separators(parts.graph, parts.positive, kind, attempt + 1), 100};
    if (handicap.vertices.empty()) continue;
    parts.consider(handicap);
    handicap.factor = 3;
    if (afford(greedy, 0.12)) parts.consider(handicap);
  }
  parts.improved = true;
}

double SparseLdl::flops() const { return parts_->elimination.flops; }

double SparseLdl::entries() const { return parts_->elimination.entries; }

int SparseLdl::factor(const double* values, double pivot_floor) {
  Parts& parts = *parts_;
  parts.factorised = false;
  if (!parts.factor) {
    parts.factor.emplace(parts.pattern, parts.graph, parts.elimination, parts.positive);
    parts.pattern = {};
    parts.graph = {};
  }
  const int dependent = parts.factor->factor(values, pivot_floor);
  parts.factorised = true;
  return dependent;
}

void SparseLdl::solve(double* b) {
  if (!parts_->factorised) throw std::logic_error("solve() needs a finished factorisation");
  parts_->factor->solve(b);
}

}  // namespace fejer
