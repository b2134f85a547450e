#include "lipschitz/neighbours.hpp"

#include <cmath>
#include <numeric>
#include <queue>

namespace fejer::lipschitz {
namespace {

constexpr int kLeafSize = 16;
constexpr int kLeastLeavesVisited = 24;  // and one more for each neighbour wanted
constexpr int kLeavesPerReach = 8;

}  // namespace

void Neighbours::insert(int trial) {
  const double* point = trials_.unit(trial);
  int at = 0;
  while (nodes_[at].axis >= 0) at = nodes_[at].below + (point[nodes_[at].axis] > nodes_[at].cut);
  add(nodes_[at], trial);
  if (length(nodes_[at].members) > kLeafSize) split(at);
}

void Neighbours::add(Node& leaf, int trial) const {
  leaf.members.push_back(trial);
  leaf.points.insert(leaf.points.end(), trials_.unit(trial), trials_.unit(trial) + trials_.dimensions());
}

void Neighbours::split(int leaf) {
  Node parent, children[2];
  double widest = 0;
  for (int axis = 0; axis < trials_.dimensions(); ++axis) {
    double low = kInfinity, high = -kInfinity;
    for (const int trial : nodes_[leaf].members) {
      low = std::min(low, trials_.unit(trial)[axis]);
      high = std::max(high, trials_.unit(trial)[axis]);
    }
    if (high - low <= widest) continue;
    widest = high - low;
    parent.axis = axis;
    parent.cut = low + widest / 2;
  }
  if (parent.axis < 0) return;
  for (const int trial : nodes_[leaf].members) {
    add(children[trials_.unit(trial)[parent.axis] > parent.cut], trial);
  }
  parent.below = length(nodes_);
  nodes_[leaf] = std::move(parent);
  for (Node& child : children) nodes_.push_back(std::move(child));
}

template <class Visit>
void Neighbours::visit_leaves(const double* point, int most, Visit&& visit) const {
  std::priority_queue<std::pair<double, int>> waiting;  // minus a bound on the squared distance, and the node
  waiting.emplace(0.0, 0);
  double to_beat = kInfinity;
  for (int visited = 0; visited < most && !waiting.empty(); ++visited) {
    auto [bound, at] = waiting.top();
    waiting.pop();
    if (-bound > to_beat) break;
    while (nodes_[at].axis >= 0) {
      const double beyond = point[nodes_[at].axis] - nodes_[at].cut;
      waiting.emplace(std::min(bound, -beyond * beyond), nodes_[at].below + !(beyond > 0));
      at = nodes_[at].below + (beyond > 0);
    }
    to_beat = visit(nodes_[at]);
  }
}

double Neighbours::reach(const double* centre, const double* half_sides) const {
  const int dimensions = trials_.dimensions();
  const double squared_half_diagonal =
      std::inner_product(half_sides, half_sides + dimensions, half_sides, 0.0);
  double least = kInfinity;
  visit_leaves(centre, kLeavesPerReach, [&](const Node& leaf) {
    for (std::size_t first = 0; first < leaf.points.size(); first += dimensions) {
      double sum = 0;
      for (int axis = 0; axis < dimensions; ++axis) {
        const double farthest = std::abs(leaf.points[first + axis] - centre[axis]) + half_sides[axis];
        sum += farthest * farthest;
      }
      least = std::min(least, sum);
    }
    return least - squared_half_diagonal;
  });
  return std::sqrt(least);
}

std::vector<Neighbour> Neighbours::nearest(int trial, int count) const {
  const double* point = trials_.unit(trial);
  std::vector<Neighbour> found;  // a heap, with squared distances
  found.reserve(count + 1);
  visit_leaves(point, kLeastLeavesVisited + count, [&](const Node& leaf) {
    const double* coordinate = leaf.points.data();
    for (const int other : leaf.members) {
      Neighbour candidate{0, other};
      for (int axis = 0; axis < trials_.dimensions(); ++axis) {
        const double difference = *coordinate++ - point[axis];
        candidate.distance += difference * difference;
      }
      if (candidate.distance == 0 || (length(found) == count && found[0] < candidate)) continue;
      found.push_back(candidate);
      std::push_heap(found.begin(), found.end());
      if (length(found) > count) {
        std::pop_heap(found.begin(), found.end());
        found.pop_back();
      }
    }
    return length(found) == count ? found[0].distance : kInfinity;
  });
  std::sort_heap(found.begin(), found.end());
  for (Neighbour& neighbour : found) neighbour.distance = std::sqrt(neighbour.distance);
  return found;
}

}  // namespace fejer::lipschitz
