#include "permutations/zones.hpp"

#include <functional>
#include <tuple>

namespace fejer::permutations {
namespace {

constexpr std::size_t kHeapBytes = std::size_t{128} << 20;

bool has_lower_bound(const Node& a, const Node& b) { return a.bound < b.bound; }

}  // namespace

void Pool::push(Node node) {
  const std::size_t bytes = sizeof(Node) + 3 * node.hint.size() * sizeof(Order::value_type);
  if (heap_.size() * bytes > kHeapBytes) return overflow_.push_back(std::move(node));
  heap_.push_back(std::move(node));
  std::push_heap(heap_.begin(), heap_.end(), has_lower_bound);
}

Node Pool::pop() {
  if (overflow_.empty()) std::pop_heap(heap_.begin(), heap_.end(), has_lower_bound);
  std::vector<Node>& source = overflow_.empty() ? heap_ : overflow_;
  Node node = std::move(source.back());
  source.pop_back();
  return node;
}

double Pool::bound() const {
  double best = heap_.empty() ? -kInfinity : heap_.front().bound;
  for (const Node& node : overflow_) best = std::max(best, node.bound);
  return best;
}

void Pool::drop_below(double least_bound) {
  const auto is_below = [&](const Node& node) { return node.bound < least_bound; };
  for (auto* nodes : {&heap_, &overflow_})
    nodes->erase(std::remove_if(nodes->begin(), nodes->end(), is_below), nodes->end());
  std::make_heap(heap_.begin(), heap_.end(), has_lower_bound);
}

Zones::Zones(const Problem& problem) : problem_(problem) {
  Vector corner;
  for (const Criterion& criterion : problem.criteria) corner.push_back(criterion.least);
  add(corner.data(), true);
}

bool Zones::exhausted() const { return std::all_of(pools_.begin(), pools_.end(), std::mem_fn(&Pool::empty)); }

void Zones::add(const double* corner, bool open) {
  corners_.insert(corners_.end(), corner, corner + problem_.criteria.size());
  Pool& pool = pools_.emplace_back();
  for (int scenario = 0; open && scenario < length(problem_.scenarios); ++scenario)
    pool.push({scenario, kInfinity, {}, {}});
}

void Zones::remove(int zone) {
  const std::size_t width = problem_.criteria.size();
  if (zone != count() - 1) {
    std::copy_n(corner(count() - 1), width, &corners_[zone * width]);
    pools_[zone] = std::move(pools_.back());
  }
  corners_.resize(corners_.size() - width);
  pools_.pop_back();
}

// A zone whose corner lies below the reach on every criterion gives way to one part for each criterion, with
// that coordinate raised to the reach. A part is needless if it lies in another zone, which must then share
// that coordinate. A part of an exhausted zone is exhausted.
void Zones::exclude(const Vector& scores) {
  const int width = length(scores);
  Vector reach(width);
  for (int k = 0; k < width; ++k) reach[k] = scores[k] + problem_.criteria[k].step;
  if (width == 1) {
    corners_[0] = std::max(corners_[0], reach[0]);
    return pools_[0].drop_below(corners_[0]);
  }

  std::vector<std::pair<bool, Vector>> split;  // whether it is open, and its corner
  std::vector<Vector> touching;
  for (int zone = count() - 1; zone >= 0; --zone) {
    const double* own = corner(zone);
    bool within = true;
    for (int k = 0; k < width; ++k) within &= own[k] <= reach[k];
    if (!within) continue;
    if (std::equal(reach.begin(), reach.end(), own, std::greater<>())) {
      split.emplace_back(!pools_[zone].empty(), Vector(own, own + width));
      remove(zone);
    } else {
      touching.emplace_back(own, own + width);
    }
  }
  for (int k = 0; k < width; ++k) {
    auto parts = split;
    for (auto& part : parts) part.second[k] = reach[k];
    // A zone now comes after all that contain it, and of equal zones the exhausted come first.
    std::sort(parts.begin(), parts.end(), [](const auto& a, const auto& b) {
      return std::tie(a.second, a.first) < std::tie(b.second, b.first);
    });
    std::vector<Vector> rivals = touching;
    for (const auto& [open, part] : parts) {
      const auto contains = [&, &part = part](const Vector& rival) {
        return std::equal(rival.begin(), rival.end(), part.begin(), std::less_equal<>());
      };
      if (std::any_of(rivals.begin(), rivals.end(), contains)) continue;
      rivals.push_back(part);
      add(part.data(), open);
    }
  }
}

}  // namespace fejer::permutations
