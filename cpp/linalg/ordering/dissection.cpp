// Nested dissection by multilevel vertex separators, after Karypis and Kumar. We depart from them in using
// the separators only as advice to a greedy order, which suits the irregular graphs of linear programs
// better.
#include <cstdint>
#include <numeric>
#include <queue>
#include <random>

#include "linalg/ordering/ordering.hpp"
#include "parallel/monitor.hpp"

namespace fejer {
namespace {

constexpr int kCoarsest = 100;         // vertices
constexpr int kSeeds = 4;              // separators grown on the coarsest graph
constexpr int kPatience = 200;         // moves that a pass may make without a gain
constexpr int kLevels = 5;             // deeper separators do no better than the greedy order
constexpr double kLargestSide = 0.65;  // as a share of the whole
constexpr int kSeparator = 2;          // the sides are 0 and 1

using Side = std::uint8_t;
using Sides = std::vector<Side>;
using Random = std::minstd_rand;  // its numbers, unlike the standard distributions, are the same everywhere

struct WeightedGraph : Graph {
  Indices weights, edge_weights;
  Indices strengths;  // the weight of each vertex's edges
};

struct Cut {
  Sides sides;
  int weights[3] = {};
  int crossing = 0;  // the weight of the edges between the sides, in a cut that has no separator yet

  double cost() const {
    const double total = weights[0] + weights[1] + weights[2], tilt = (weights[0] - weights[1]) / total;
    const double excess = std::max(std::max(weights[0], weights[1]) - kLargestSide * total, 0.0);
    return (weights[kSeparator] + crossing + 1) * (1 + tilt * tilt / 2 + 20 * excess / total) + 4 * excess;
  }
};

void pace(int step) {
  if (step % 512 == 511) checkpoint();
}

// Pairs vertices along heavy edges, low degrees first, and then those left over that share a neighbour.
Indices match(const WeightedGraph& graph, Random& random) {
  const int n = graph.size();
  const int heaviest =
      1 + static_cast<int>(1.5 * std::accumulate(graph.weights.begin(), graph.weights.end(), 0) / kCoarsest);
  Indices shuffled(n), visits(n), mates(n, -1);
  std::iota(shuffled.begin(), shuffled.end(), 0);
  for (int i = 1; i < n; ++i) std::swap(shuffled[i], shuffled[random() % (i + 1)]);
  const int typical = length(graph.neighbours) / n;
  Indices places(typical + 2, 0);
  const auto rank = [&](int vertex) { return std::min(graph.degree(vertex), typical); };
  for (int vertex = 0; vertex < n; ++vertex) ++places[rank(vertex) + 1];
  std::partial_sum(places.begin(), places.end(), places.begin());
  for (const int vertex : shuffled) visits[places[rank(vertex)]++] = vertex;

  const auto fit = [&](int a, int b) { return graph.weights[a] + graph.weights[b] <= heaviest; };
  int single = 0;
  for (const int vertex : visits) {
    pace(vertex);
    if (mates[vertex] >= 0) continue;
    int best = -1, best_weight = 0;
    const int begin = graph.starts[vertex], degree = graph.degree(vertex);
    for (int k = 0, at = degree ? random() % degree : 0; k < degree;
         ++k, at = at + 1 == degree ? 0 : at + 1) {
      const int other = graph.neighbours[begin + at];
      if (graph.edge_weights[begin + at] <= best_weight || mates[other] >= 0 || !fit(vertex, other)) continue;
      best = other;
      best_weight = graph.edge_weights[begin + at];
    }
    if (best >= 0) mates[mates[vertex] = best] = vertex;
    single += best < 0;
  }
  Indices waiting(n + 1, -1);
  for (const int vertex : visits) {
    if (mates[vertex] >= 0) continue;
    mates[vertex] = vertex;
    if (4 * single < n) continue;
    int& other = waiting[graph.degree(vertex) ? *graph.around(vertex).begin() : n];
    if (other >= 0 && fit(vertex, other)) {
      mates[mates[vertex] = other] = vertex;
      other = -1;
    } else {
      other = vertex;
    }
  }
  return mates;
}

WeightedGraph contract(const WeightedGraph& graph, const Indices& mates, Indices& coarse_of) {
  int count = 0;
  coarse_of.resize(mates.size());
  for (int vertex = 0; vertex < graph.size(); ++vertex)
    if (vertex <= mates[vertex]) coarse_of[vertex] = coarse_of[mates[vertex]] = count++;
  WeightedGraph coarse;
  coarse.weights.resize(count);
  coarse.neighbours.resize(graph.neighbours.size() + 1);
  Indices totals(count, 0);
  coarse.edge_weights.reserve(graph.neighbours.size());
  int filled = 0;
  for (int vertex = 0; vertex < graph.size(); ++vertex) {
    if (vertex > mates[vertex]) continue;
    const int self = coarse_of[vertex];
    pace(self);
    totals[self] = 1;  // so that it never counts as new
    const auto take = [&](int member) {
      coarse.weights[self] += graph.weights[member];
      for (int k = graph.starts[member], end = graph.starts[member + 1]; k < end; ++k) {
        const int other = coarse_of[graph.neighbours[k]];
        coarse.neighbours[filled] = other;
        filled += totals[other] == 0;
        totals[other] += graph.edge_weights[k];
      }
    };
    take(vertex);
    if (mates[vertex] != vertex) take(mates[vertex]);
    totals[self] = 0;
    for (int k = coarse.starts.back(); k < filled; ++k)
      coarse.edge_weights.push_back(std::exchange(totals[coarse.neighbours[k]], 0));
    coarse.strengths.push_back(
        std::accumulate(coarse.edge_weights.begin() + coarse.starts.back(), coarse.edge_weights.end(), 0));
    coarse.starts.push_back(filled);
  }
  coarse.neighbours.resize(filled);
  return coarse;
}

// One pass of Fiduccia and Mattheyses' kind. A separator vertex that joins side `to` pulls its neighbours on
// the other side into the separator. The best cut met on the way is kept.
bool push_separator(const WeightedGraph& graph, Side to, Cut& cut, Indices& gains) {
  const Side from = 1 - to;
  Sides& sides = cut.sides;
  std::priority_queue<std::pair<int, int>>
      queue;  // gains only rise, so a stale entry comes up too late to matter
  std::vector<std::pair<int, Side>> undo;
  const auto move = [&](int vertex, Side side) {
    cut.weights[sides[vertex]] -= graph.weights[vertex];
    cut.weights[side] += graph.weights[vertex];
    return std::exchange(sides[vertex], side);
  };
  const auto enter = [&](int vertex) {
    int gain = graph.weights[vertex];
    for (const int other : graph.around(vertex)) gain -= sides[other] == from ? graph.weights[other] : 0;
    queue.emplace(gains[vertex] = gain, vertex);
  };
  for (int vertex = 0; vertex < graph.size(); ++vertex)
    if (sides[vertex] == kSeparator) enter(vertex);
  const double initial = cut.cost();
  const int patience = std::min(kPatience, 3 * length(queue));
  double best = initial;
  for (int idle = 0, step = 0; !queue.empty() && idle < patience;) {
    const int vertex = queue.top().second;
    queue.pop();
    if (sides[vertex] != kSeparator) continue;
    pace(step++);
    undo.emplace_back(vertex, move(vertex, to));
    for (const int pulled : graph.around(vertex)) {
      if (sides[pulled] != from) continue;
      for (const int other : graph.around(pulled))
        if (sides[other] == kSeparator) queue.emplace(gains[other] += graph.weights[pulled], other);
      undo.emplace_back(pulled, move(pulled, kSeparator));
      enter(pulled);
    }
    ++idle;
    const double cost = cut.cost();
    if (cost > 2 * best && idle > 10) break;
    if (cost >= best) continue;
    best = cost;
    idle = 0;
    undo.clear();
  }
  for (; !undo.empty(); undo.pop_back()) move(undo.back().first, undo.back().second);
  return best < initial;
}

// The same for a cut of edges. A vertex's gain is the fall in the crossing weight if it changes sides.
bool push_boundary(const WeightedGraph& graph, Side to, Cut& cut, Indices& gains) {
  Sides& sides = cut.sides;
  std::priority_queue<std::pair<int, int>> queue;
  Indices undo;
  const auto flip = [&](int vertex) {
    const Side side = sides[vertex] ^= 1;
    cut.weights[side] += graph.weights[vertex];
    cut.weights[1 - side] -= graph.weights[vertex];
    cut.crossing -= std::exchange(gains[vertex], -gains[vertex]);
    for (int k = graph.starts[vertex], end = graph.starts[vertex + 1]; k < end; ++k) {
      const int other = graph.neighbours[k];
      gains[other] += (sides[other] == side ? -2 : 2) * graph.edge_weights[k];
    }
  };
  for (int vertex = 0; vertex < graph.size(); ++vertex)
    if (sides[vertex] != to && gains[vertex] + graph.strengths[vertex] > 0)
      queue.emplace(gains[vertex], vertex);
  const double initial = cut.cost();
  const int patience = static_cast<int>(clip(graph.size() / 50, 15, kPatience));
  double best = initial;
  for (int idle = 0, step = 0; !queue.empty() && idle++ < patience;) {
    const int vertex = queue.top().second;
    pace(step++);
    flip(vertex);
    undo.push_back(vertex);
    for (const int other : graph.around(vertex))
      if (sides[other] != to) queue.emplace(gains[other], other);
    while (!queue.empty() && sides[queue.top().second] == to) queue.pop();
    if (cut.cost() >= best) continue;
    best = cut.cost();
    idle = 0;
    undo.clear();
  }
  for (const int vertex : undo) flip(vertex);
  return best < initial;
}

void refine(const WeightedGraph& graph, Cut& cut, bool of_edges) {
  constexpr int kMostPasses = 12;
  Indices gains(graph.size());
  cut.crossing = 0;
  for (int vertex = 0; of_edges && vertex < graph.size(); ++vertex) {
    pace(vertex);
    int across = 0;
    for (int k = graph.starts[vertex]; k < graph.starts[vertex + 1]; ++k)
      across += (cut.sides[graph.neighbours[k]] != cut.sides[vertex]) * graph.edge_weights[k];
    gains[vertex] = 2 * across - graph.strengths[vertex];
    cut.crossing += cut.sides[vertex] * across;
  }
  Side to = cut.weights[0] > cut.weights[1];
  for (int pass = 0, failures = 0; pass < kMostPasses && failures < 2; ++pass, to = 1 - to) {
    checkpoint();
    failures = (of_edges ? push_boundary : push_separator)(graph, to, cut, gains) ? 0 : failures + 1;
  }
}

// Turns a cut of edges into a separator: each crossing edge gives up the end that has more of them.
void cover_crossing_edges(const WeightedGraph& graph, Cut& cut) {
  Indices across(graph.size(), 0);
  for (int vertex = 0; vertex < graph.size(); ++vertex)
    for (const int other : graph.around(vertex)) across[vertex] += cut.sides[other] != cut.sides[vertex];
  for (int vertex = 0; vertex < graph.size(); ++vertex) {
    if (across[vertex] == 0) continue;
    for (const int other : graph.around(vertex)) {
      if (cut.sides[other] != 1 - cut.sides[vertex] || across[other] > across[vertex]) continue;
      cut.weights[std::exchange(cut.sides[vertex], kSeparator)] -= graph.weights[vertex];
      cut.weights[kSeparator] += graph.weights[vertex];
      break;
    }
  }
  refine(graph, cut, false);
}

// Side 0 spreads from a random vertex, with the separator as its frontier, until it matches side 1.
Cut grow(const WeightedGraph& graph, bool of_edges, Random& random) {
  const int n = graph.size();
  Cut cut{Sides(n, 1), {0, std::accumulate(graph.weights.begin(), graph.weights.end(), 0), 0}};
  Indices frontier;
  const auto reach = [&](int vertex) {
    if (cut.sides[vertex] != 1) return;
    cut.sides[vertex] = kSeparator;
    cut.weights[1] -= graph.weights[vertex];
    cut.weights[kSeparator] += graph.weights[vertex];
    frontier.push_back(vertex);
  };
  int seed = random() % n;
  for (int next = 0; cut.weights[0] < cut.weights[1] + of_edges * cut.weights[kSeparator]; ++next) {
    for (; next == length(frontier); seed = (seed + 1) % n) reach(seed);
    const int vertex = frontier[next];
    cut.sides[vertex] = 0;
    cut.weights[kSeparator] -= graph.weights[vertex];
    cut.weights[0] += graph.weights[vertex];
    for (const int other : graph.around(vertex)) reach(other);
  }
  if (of_edges) {
    std::replace(cut.sides.begin(), cut.sides.end(), kSeparator, 1);
    cut.weights[1] += std::exchange(cut.weights[kSeparator], 0);
  }
  refine(graph, cut, of_edges);
  return cut;
}

Cut separate(const WeightedGraph& graph, bool of_edges, Random& random) {
  if (graph.size() > kCoarsest) {
    Indices coarse_of;
    const WeightedGraph coarse = contract(graph, match(graph, random), coarse_of);
    if (coarse.size() < 0.9 * graph.size()) {
      Cut cut = separate(coarse, of_edges, random);
      const Sides coarse_sides = std::exchange(cut.sides, Sides(graph.size()));
      for (int vertex = 0; vertex < graph.size(); ++vertex)
        cut.sides[vertex] = coarse_sides[coarse_of[vertex]];
      refine(graph, cut, of_edges);
      return cut;
    }
  }
  Cut best = grow(graph, of_edges, random);
  for (int seed = 1; seed < kSeeds; ++seed) {
    Cut cut = grow(graph, of_edges, random);
    if (cut.cost() < best.cost()) best = std::move(cut);
  }
  return best;
}

WeightedGraph subgraph(const Graph& graph, const Indices& vertices) {
  WeightedGraph part;
  Indices local(graph.size(), -1);
  for (int k = 0; k < length(vertices); ++k) local[vertices[k]] = k;
  for (const int vertex : vertices) {
    pace(local[vertex]);
    for (const int other : graph.around(vertex))
      if (local[other] >= 0) part.neighbours.push_back(local[other]);
    part.strengths.push_back(length(part.neighbours) - part.starts.back());
    part.starts.push_back(length(part.neighbours));
  }
  part.weights.assign(vertices.size(), 1);
  part.edge_weights.assign(part.neighbours.size(), 1);
  return part;
}

Sides bisect(const WeightedGraph& graph, CutOf kind, Random& random) {
  Cut cut = separate(graph, kind == CutOf::edges, random);
  if (kind == CutOf::edges) cover_crossing_edges(graph, cut);
  return std::move(cut.sides);
}

void dissect(const Graph& graph, const Indices& vertices, int levels, CutOf kind, Random& random,
             Indices& separators) {
  if (levels == 0 || length(vertices) < 2 * kCoarsest) return;
  const Sides sides = bisect(subgraph(graph, vertices), kind, random);
  Indices parts[3];
  for (int k = 0; k < length(vertices); ++k) parts[sides[k]].push_back(vertices[k]);
  if (parts[0].empty() || parts[1].empty()) return;
  separators.insert(separators.end(), parts[kSeparator].begin(), parts[kSeparator].end());
  for (const int side : {0, 1}) dissect(graph, parts[side], levels - 1, kind, random, separators);
}

}  // namespace

Indices find_separators(const Graph& graph, int leading, CutOf kind, unsigned seed) {
  Indices vertices, separators;
  for (int vertex = 0; vertex < leading; ++vertex)
    if (!graph.nearly_dense(vertex)) vertices.push_back(vertex);
  Random random(seed);
  dissect(graph, vertices, kLevels, kind, random, separators);
  return separators;
}

}  // namespace fejer
