#include "permutations/dive.hpp"

#include <functional>
#include <numeric>

namespace fejer::permutations {
namespace {

constexpr std::size_t kPathBytes = std::size_t{64} << 20;
constexpr int kMostPasses = 3;
constexpr int kNodesPerDescent = 4;
constexpr int kMostSwapsPerPlace = 4, kSwapsPerCheck = 8;  // in one descent; between looks at the clock

// The best permutation for the linear parts of all criteria together, by the rearrangement inequality.
Order order_by_merit(const Problem& problem) {
  Vector merit(problem.size());
  for (const Criterion& criterion : problem.criteria)
    for (int place = 0; place < problem.size(); ++place)
      merit[place] += criterion.if_positive[place] / criterion.scale;
  Order order(problem.size());
  std::iota(order.begin(), order.end(), 0);
  insertion_sort(order, merit.data());
  return order;
}

}  // namespace

Diver::Diver(const Problem& problem, const Archive& archive)
    : problem_(problem),
      archive_(archive),
      zoned_(length(problem.criteria) <= kMostZonedCriteria),
      layers_(make_layers(problem)),
      ranks_(problem),
      swaps_(problem) {}

Findings Diver::dive(const Node& start, const double* corner, std::int64_t most_nodes,
                     FunctionRef<bool()> must_stop) {
  scenario_ = &problem_.scenarios[start.scenario];
  corner_.assign(corner, corner + problem_.criteria.size());
  zone_is_hit_ = false;
  found_.clear();

  int depth = 0;
  const auto push = [&](const Frame& frame) {
    if (depth == length(frames_))
      frames_.push_back(std::make_unique<Frame>(frame));
    else
      *frames_[depth] = frame;
    ++depth;
  };
  Findings findings;
  Domain domain = start.domain.low.empty() ? Domain::whole(problem_.size()) : start.domain;
  const Order hint = start.hint.empty() ? order_by_merit(problem_) : start.hint;
  if (start.hint.empty() && corner_.size() == 1) offer(hint);  // if no row forbids it, it reaches the ceiling
  const double bound =
      corner_.size() == 1 ? std::min(start.bound, problem_.criteria[0].ceiling()) : start.bound;
  if (bound < corner_[0] || is_closed(domain)) {
    findings.nodes = 1;
  } else {
    push({Relaxation(problem_, layers_, ranks_, start.scenario, corner), domain, bound});
    frames_[0]->relaxation.seed(domain, hint);
  }

  while (depth > 0 && !zone_is_hit_) {
    Frame& frame = *frames_[depth - 1];
    if (frame.bound < corner_[0]) {
      --depth;
      continue;
    }
    if (findings.nodes >= most_nodes || (depth > 1 && depth * frame.relaxation.bytes() > kPathBytes) ||
        must_stop())
      break;
    const std::int64_t pivots_before = frame.relaxation.pivots();
    const bool settled = settle(frame, findings.nodes++ % kNodesPerDescent == 0, must_stop);
    findings.pivots += frame.relaxation.pivots() - pivots_before;
    if (settled) {
      --depth;
      continue;
    }
    const auto [place, rank, down_first] = choose_branch(frame);
    frame.relaxation.drop_idle_cuts();
    push(frame);
    Frame& child = *frames_[depth - 1];
    (down_first ? child : frame).domain.high[place] = static_cast<std::int16_t>(rank);
    (down_first ? frame : child).domain.low[place] = static_cast<std::int16_t>(rank + 1);
  }

  for (int at = 0; at < depth; ++at) {
    Frame& frame = *frames_[at];
    findings.open.push_back({start.scenario, frame.bound, frame.domain, frame.relaxation.rounded()});
  }
  findings.permutations = std::move(found_);
  return findings;
}

// Bounds and narrows a node. True if nothing in it is left to find.
bool Diver::settle(Frame& frame, bool with_swaps, FunctionRef<bool()> must_stop) {
  auto& [relaxation, domain, bound] = frame;
  const double scale = problem_.criteria[0].scale;
  if (is_closed(domain)) return true;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    relaxation.set_corner(corner_.data());
    relaxation.set_domain(domain);
    const double tau = relaxation.solve(domain, must_stop);
    if (tau < 0) return true;
    const double old_corner = corner_[0];
    bound = std::min(bound, old_corner + tau * scale);
    if (offer(relaxation.rounded()) || (with_swaps && pass == 0)) improve(relaxation.rounded(), must_stop);
    if (bound < corner_[0]) return true;
    if (tau == kInfinity || !relaxation.trim(domain, tau - (corner_[0] - old_corner) / scale)) break;
    if (is_closed(domain)) return true;
    if (relaxation.point_is_within(domain)) break;
  }
  return false;
}

// Narrows a domain. True if it is empty or covered, or if it is one permutation, which is then offered.
bool Diver::is_closed(Domain& domain) {
  if (!ranks_.narrow(domain)) return true;
  const int n = problem_.size();
  for (int place = 0; place < n; ++place)
    if (!ranks_.is_fixed(domain, place)) return !zoned_ && is_covered(domain);
  leaf_.assign(n, -1);
  for (int place = 0; place < n; ++place) {
    int rank = domain.low[place];
    while (leaf_[rank] >= 0) ++rank;
    leaf_[rank] = static_cast<std::int16_t>(place);
  }
  offer(leaf_);
  return true;
}

// A linear score is greatest when the values that are left go to the free places in the order of their
// coefficients. A score with a variance is only known to be within its range.
bool Diver::is_covered(const Domain& domain) {
  const int n = problem_.size();
  left_ = problem_.values;
  for (int place = 0; place < n; ++place)
    if (ranks_.is_fixed(domain, place))
      left_.erase(std::lower_bound(left_.begin(), left_.end(), problem_.values[domain.low[place]]));
  scores_.clear();
  for (const Criterion& criterion : problem_.criteria) {
    double best = criterion.noise;
    coefficients_.clear();
    for (int place = 0; place < n; ++place) {
      if (ranks_.is_fixed(domain, place))
        best += criterion.if_positive[place] * problem_.values[domain.low[place]];
      else
        coefficients_.push_back(criterion.if_positive[place]);
    }
    std::sort(coefficients_.begin(), coefficients_.end());
    best = std::inner_product(left_.begin(), left_.end(), coefficients_.begin(), best);
    scores_.push_back(criterion.covariance.empty() ? best : criterion.ceiling());
  }
  return archive_.covers(scores_.data());
}

Branch Diver::choose_branch(const Frame& frame) const {
  if (zoned_) return frame.relaxation.choose_branch(frame.domain);
  int place = 0;  // is_covered gains only from places that are fixed
  while (ranks_.is_fixed(frame.domain, place)) ++place;
  return {place, ranks_.last_equal(frame.domain.low[place]), true};
}

// Keeps a permutation if it is feasible and new. True if it also lies in the zone.
bool Diver::offer(const Order& order) {
  problem_.arrange(order, x_);
  problem_.score(x_, scores_);
  const bool in_zone =
      zoned_ && std::equal(corner_.begin(), corner_.end(), scores_.begin(), std::less_equal<>());
  const bool is_new = in_zone || (corner_.size() > 1 && !archive_.covers(scores_.data()));
  if (!is_new || !problem_.meets(*scenario_, x_)) return false;
  if (corner_.size() == 1) found_.clear();
  if (found_.empty() || found_.back() != order) found_.push_back(order);
  if (in_zone && corner_.size() == 1)
    corner_[0] = scores_[0] + problem_.criteria[0].step;
  else
    zone_is_hit_ |= in_zone;
  return in_zone;
}

void Diver::improve(const Order& order, FunctionRef<bool()> must_stop) {
  if (!zoned_) return;
  swaps_.reset(order, *scenario_);
  for (int move = 0;
       move < kMostSwapsPerPlace * problem_.size() && !zone_is_hit_ && swaps_.descend(corner_.data());
       ++move) {
    if (swaps_.shortfall(corner_.data()) == 0 && !offer(swaps_.order())) break;
    if ((move + 1) % kSwapsPerCheck == 0 && must_stop()) break;
  }
}

}  // namespace fejer::permutations
