#include "lipschitz/line.hpp"

namespace fejer::lipschitz {
namespace {

// Between two points that are not computable, R is this share of Δ: holes are searched, but more coarsely.
constexpr double kHoleWeight = 0.2;

// The reserve of a constraint, as a share of its μ.
constexpr double kReserve = 0.005;

}  // namespace

Line::Line(Curve curve, const Trials& trials, const Rule& rule, int level)
    : curve_(curve), trials_(trials), rule_(rule), tiers_(trials.functions() + 1) {
  set_level(level);
}

void Line::set_level(int level) {
  level_ = level;
  cell_width_ = std::ldexp(1.0, -level);
  Key cells;
  cells.set_bits(level * curve_.dimensions(), 1);
  std::vector<std::pair<Position, int>> order;
  order.reserve(trials_.size());
  for (int trial = 0; trial < trials_.size(); ++trial) order.emplace_back(locate(trial), trial);
  std::sort(order.begin(), order.end());
  nodes_ = {{position(Key()), Node()}, {position(cells + Key(1)), Node()}};
  const Place last = expected_ = std::prev(nodes_.end());
  for (const auto& [where, trial] : order) seat(nodes_.try_emplace(last, where)->second, trial);
  for (Place left = nodes_.begin(); left != last; ++left) left->second.width = width(left, std::next(left));
  estimate_slopes();
}

Line::Position Line::position(const Key& key) const {
  return {key.bits(std::max(0, level_ * curve_.dimensions() - 62), 63), key};
}

Line::Position Line::locate(int trial) const {
  return position(curve_.locate(trials_.unit(trial), level_) + Key(1));
}

bool Line::seat(Node& node, int trial) const {
  const bool wins =
      node.trial == kNoTrial || node.trial == trial ||
      (!trials_.is_open(trial) && trials_.outcome(trial).better_than(trials_.outcome(node.trial)));
  if (wins) node.trial = trial;
  return wins;
}

void Line::read(Node& node) const {
  if (node.trial == kNoTrial) return;
  const Outcome& raw = trials_.outcome(node.trial);
  node.outcome = {raw.index, rule_.damping[raw.index](tamed(raw.value))};
  node.measured = !trials_.is_open(node.trial);
}

void Line::enter(int trial) {
  const Place place = nodes_.try_emplace(expected_, locate(trial));
  if (!seat(place->second, trial)) return;
  read(place->second);
  const Place before = std::prev(place);
  before->second.width = width(before, place);
  place->second.width = width(place, std::next(place));
  raise_slope(place);
  for (const Place left : {before, place}) {
    ++left->second.version;
    rate(left);
  }
}

// Δ = (xᵢ − xᵢ₋₁)^(1/N)
double Line::width(Place left, Place right) const {
  return std::pow((right->first.key - left->first.key).to_double(), 1.0 / curve_.dimensions()) * cell_width_;
}

double Line::slope(Place left, Place right) const {
  const double delta = std::next(left) == right ? left->second.width : width(left, right);
  return std::abs(right->second.outcome.value - left->second.outcome.value) / delta;
}

// μ = max |zᵢ − zⱼ| / Δ, over trials of one index that have no other of that index between them.
void Line::estimate_slopes() {
  tiers_.assign(tiers_.size(), Tier());
  std::vector<Place> previous(tiers_.size(), nodes_.end());
  for (Place place = nodes_.begin(); place != nodes_.end(); ++place) {
    read(place->second);
    if (!place->second.measured) continue;
    const int index = place->second.outcome.index;
    if (previous[index] != nodes_.end()) {
      tiers_[index].slope = std::max(tiers_[index].slope, slope(previous[index], place));
    }
    previous[index] = place;
  }
}

void Line::raise_slope(Place place) {
  const int index = place->second.outcome.index;
  if (index == 0 || !place->second.measured) return;
  const auto alike = [&](Place other) {
    return other->second.measured && other->second.outcome.index == index;
  };
  Place left = std::prev(place), right = std::next(place);
  while (left->second.trial != kNoTrial && !alike(left)) --left;
  while (right->second.trial != kNoTrial && !alike(right)) ++right;
  const double steepest =
      std::max(alike(left) ? slope(left, place) : 0.0, alike(right) ? slope(place, right) : 0.0);
  Tier& tier = tiers_[index];
  if (steepest > tier.slope) {
    tier.slope = steepest * rule_.slack;
    tier.outdated = true;
  }
}

// z*: the least value at the highest index, and minus the reserve at the others.
double Line::target(int index) const {
  if (index == 0) return 0;
  const Outcome record = trials_.record();
  return index == record.index ? rule_.damping[index](tamed(record.value)) : -kReserve * tiers_[index].mu();
}

// With u = (z − z*) / (rμ):   equal indices     R = Δ + (uᵢ − uᵢ₋₁)² / Δ − 2(uᵢ + uᵢ₋₁)
//                             unequal indices   R = 2Δ − 4u, at the end with the higher index
void Line::rate(Place left) {
  const Place right = std::next(left);
  const Outcome a = left->second.outcome, b = right->second.outcome;
  Tier& tier = tiers_[std::max(a.index, b.index)];
  if (tier.outdated) return;
  const double delta = left->second.width;
  if (delta < rule_.shortest) return;
  const double scale = rule_.reliability * tier.mu();
  const double u = tamed((a.value - tier.origin) / scale), v = tamed((b.value - tier.origin) / scale);
  double rating = kHoleWeight * delta;
  if (a.index != b.index) {
    rating = 2 * delta - 4 * (a.index > b.index ? u : v);
  } else if (a.index > 0) {
    // Only a guess can be steeper than μ, and it must not attract trials.
    const double rise = std::min(std::abs(v - u), delta);
    rating = delta + rise * rise / delta - 2 * (u + v);
  }
  tier.heap.push_back({rating, left, left->second.version});
  std::push_heap(tier.heap.begin(), tier.heap.end());
}

void Line::rate_outdated() {
  if (std::none_of(tiers_.begin(), tiers_.end(), [](const Tier& tier) { return tier.outdated; })) return;
  for (int index = 0; index < length(tiers_); ++index) {
    tiers_[index].heap.clear();
    tiers_[index].origin = target(index);
    tiers_[index].outdated = false;
  }
  for (Place left = nodes_.begin(), last = std::prev(nodes_.end()); left != last; ++left) rate(left);
}

std::optional<Line::Choice> Line::take_best() {
  rate_outdated();
  const auto pop = [](std::vector<Rated>& heap) {
    std::pop_heap(heap.begin(), heap.end());
    heap.pop_back();
  };
  Tier* best = nullptr;
  double best_rating = 0;
  for (int index = 0; index < length(tiers_); ++index) {
    Tier& tier = tiers_[index];
    while (!tier.heap.empty() && tier.heap[0].version != tier.heap[0].left->second.version) pop(tier.heap);
    if (tier.heap.empty()) continue;
    const double shift = tamed((target(index) - tier.origin) / (rule_.reliability * tier.mu()));
    const double rating = tier.heap[0].rating + 4 * shift;
    if (best == nullptr || rating > best_rating) {
      best = &tier;
      best_rating = rating;
    }
  }
  if (best == nullptr) return std::nullopt;
  const Place left = best->heap[0].left;
  pop(best->heap);
  expected_ = std::next(left);
  return split(left, best_rating);
}

// x = (xᵢ + xᵢ₋₁) / 2 − sign(zᵢ − zᵢ₋₁)·(|zᵢ − zᵢ₋₁| / μ)^N / (2r), the last term only for equal indices
Line::Choice Line::split(Place left, double rating) const {
  const Place right = std::next(left);
  const Outcome a = left->second.outcome, b = right->second.outcome;
  const Key gap = right->first.key - left->first.key, one(1);
  Choice choice{rating, left->second.width, !(one < gap), Key(), Outcome()};
  if (choice.full) return choice;

  double share = 0.5;
  if (a.index == b.index) {
    const double steepness = std::min(slope(left, right) / tiers_[a.index].mu(), 1.0);
    share -=
        std::copysign(std::pow(steepness, curve_.dimensions()), b.value - a.value) / (2 * rule_.reliability);
  }
  const Key step = std::clamp(Key::floor_of(share * gap.to_double() + 0.5), one, gap - one);
  choice.cell = left->first.key + step - one;

  const bool from_left = a.index != b.index ? a.index > b.index : a.value > b.value;
  const int model = (from_left ? left : right)->second.trial;
  if (model != kNoTrial) choice.guess = trials_.outcome(model);
  return choice;
}

}  // namespace fejer::lipschitz
