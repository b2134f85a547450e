#include "lipschitz/search.hpp"

#include <stdexcept>

namespace fejer::lipschitz {
namespace {

constexpr double kPublishedReliability = 3, kReliability = 4.5;
constexpr int kFirstLevel = 3;
constexpr int kTrialsPerCorner = 16;
constexpr int kLeastTrialsPerDimension = 50;  // with fewer, μ is too unsure to stop on
constexpr double kStoppingRating = 1.25;      // in units of Nε
constexpr double kShortestInSpacings = 0.3;   // of a regular grid with as many trials

// Rotated copies save trials from three dimensions up. They are dropped again after kManyTrials.
int default_curves(int dimensions, bool published) { return published || dimensions < 3 ? 1 : 3; }

// The coarsest level whose cells are no wider than `side`.
int level_for(double side) { return static_cast<int>(std::ceil(-std::log2(side))); }

}  // namespace

Search::Search(Vector lower, Vector upper, int constraints, const Settings& settings)
    : settings_(settings), trials_(std::move(lower), std::move(upper), constraints) {
  const int dimensions = trials_.dimensions(), finest = finest_level(dimensions);
  if (settings.level < 0 || settings.level > finest || settings.curves < 0 || !(settings.tol > 0)) {
    throw std::invalid_argument("the settings are out of range");
  }
  if (dimensions == 0) return;

  const bool fixed = settings.level > 0;
  last_level_ = fixed ? settings.level : std::clamp(level_for(settings.tol) + 1, 1, finest);
  level_ = fixed ? settings.level : std::min(last_level_, kFirstLevel);
  rule_.reliability = settings.published ? kPublishedReliability : kReliability;
  if (settings.reliability > 0) rule_.reliability = settings.reliability;
  rule_.damping.resize(trials_.functions() + 1);
  const int wanted = settings.curves > 0 ? settings.curves : default_curves(dimensions, settings.published);
  for (int rotation = 0; rotation < std::min(wanted, curve_count(dimensions)); ++rotation) {
    lines_.emplace_back(Curve(dimensions, rotation), trials_, rule_, level_);
  }
  if (settings.published) return;

  const double cell_side = fixed ? std::ldexp(1.0, -level_) : 0;
  refinement_.emplace(trials_, fixed ? cell_side / 2 : clip(settings.tol / 10, 1e-14, 1e-7), cell_side);
}

int Search::ask() {
  const int trial = choose();
  history_.push_back(trial == kNoTrial ? kAskedInVain : kAsked);
  return trial;
}

int Search::choose() {
  if (lines_.empty()) return trials_.open_unit(nullptr);
  enter_open_trials();
  if (!refinement_) return ask_lines();
  while (settings_.curves == 0 && trials_.closed() > kManyTrials && length(lines_) > 1) {
    lines_.pop_back();
    turn_ = 0;
  }
  if (trials_.closed() >= next_review_) review();
  int trial = refinement_->ask(false);
  if (trial == kNoTrial) trial = ask_corner();
  if (trial == kNoTrial) trial = ask_lines();
  return trial != kNoTrial ? trial : refinement_->ask(true);
}

int Search::adopt(const double* point) {
  const int trial = trials_.open_point(point);
  if (trial != kNoTrial) history_.push_back(kAdopted);
  return trial;
}

void Search::tell(int trial, const double* values, int count) {
  trials_.close(trial, values, count);
  history_.push_back(trial);
  for (Line& line : lines_) line.enter(trial);
  if (trial == entered_) ++entered_;
  if (refinement_) refinement_->tell(trial);
}

// An open trial enters the lines only when another is asked for, so a serial search never pays for guesses.
void Search::enter_open_trials() {
  for (; entered_ < trials_.size(); ++entered_) {
    if (!trials_.is_open(entered_)) continue;
    for (Line& line : lines_) line.enter(entered_);
  }
}

// Minima often lie where bounds meet, and a curve through cell centres comes there last. So the corners of
// the box are tried too, once they are few beside the other trials.
int Search::ask_corner() {
  const int dimensions = trials_.dimensions();
  const double corners = std::ldexp(1.0, dimensions);
  if (settings_.level > 0 || trials_.size() < kTrialsPerCorner * corners) return kNoTrial;
  int trial = kNoTrial;
  for (; trial == kNoTrial && next_corner_ < corners; ++next_corner_) {
    double unit[kMostDimensions];
    for (int axis = 0; axis < dimensions; ++axis) unit[axis] = next_corner_ >> axis & 1;
    trial = trials_.open_unit(unit);
  }
  return trial;
}

// The lines take turns, and the first to meet the stopping rule ends the search on all.
int Search::ask_lines() {
  if (finished_) return kNoTrial;
  Line& line = lines_[turn_];
  turn_ = (turn_ + 1) % length(lines_);
  const int trial = settings_.published ? ask_published(line) : ask_adaptive(line);
  if (trial != kNoTrial) return trial;
  if (trials_.closed() == trials_.size()) {
    finished_ = true;
  } else {
    line.estimate_slopes();  // guesses decide nothing: the intervals taken out come back
  }
  return kNoTrial;
}

int Search::ask_published(Line& line) {
  while (const auto choice = line.take_best()) {
    if (choice->full || choice->width < settings_.tol) {
      if (level_ == last_level_) break;
      grow();
    } else if (const int trial = open(line, *choice); trial != kNoTrial) {
      return trial;
    }
  }
  return kNoTrial;
}

// Descents see to the fine scale, so the lines pass over short intervals. They stop when no other is rated
// above about Nε. For scale, a flat interval at the height of the record is rated at its width.
int Search::ask_adaptive(Line& line) {
  const double least_rating = kStoppingRating * trials_.dimensions() * settings_.tol;
  const bool early = trials_.size() < kLeastTrialsPerDimension * trials_.dimensions();
  for (;;) {
    const auto choice = line.take_best();

    if (!choice || (choice->rating < least_rating && !early)) {
      if (rule_.shortest <= settings_.tol) return kNoTrial;
      zoom_ *= 2;
      review();
    } else if (choice->full) {
      if (level_ < last_level_) grow();
    } else if (const int trial = open(line, *choice); trial != kNoTrial) {
      return trial;
    }
  }
}

int Search::open(const Line& line, const Line::Choice& choice) {
  double unit[kMostDimensions];
  line.curve().centre(choice.cell, level_, unit);
  const int trial = trials_.open_unit(unit);
  if (trial != kNoTrial) trials_.guess(trial, choice.guess);
  return trial;
}

void Search::grow() {
  ++level_;
  for (Line& line : lines_) line.set_level(level_);
}

// Adapts the rule to the trials so far. Reviews grow rarer, so their cost per trial is constant.
void Search::review() {
  const int closed = trials_.closed();
  next_review_ = closed + 1 + (closed < 2000 ? closed / 8 : closed < kManyTrials ? closed / 2 : closed);
  rule_.slack = closed < kManyTrials ? 1.05 : 1.3;
  std::vector<Indices> ranked(trials_.functions() + 1);
  for (int trial = 0; trial < trials_.size(); ++trial) {
    if (!trials_.is_open(trial)) ranked[trials_.outcome(trial).index].push_back(trial);
  }
  const auto value = [&](int trial) { return tamed(trials_.outcome(trial).value); };
  for (int index = 1; index < length(ranked); ++index) {
    Indices& order = ranked[index];
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return value(a) < value(b); });
    if (order.empty()) continue;
    const double knee = value(order[order.size() * 3 / 4]);
    const double scale = knee - (index == trials_.functions() ? value(order[0]) : 0);
    rule_.damping[index] = scale > 0 ? Damping{knee, scale} : Damping{};
  }
  const double spacing = std::pow(closed + 1.0, -1.0 / trials_.dimensions());
  rule_.shortest = std::min(spacing / 2, std::max(settings_.tol, kShortestInSpacings * spacing / zoom_));

  for (Line& line : lines_) line.estimate_slopes();
  refinement_->review(ranked);
}

}  // namespace fejer::lipschitz
