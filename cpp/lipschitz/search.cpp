#include "lipschitz/search.hpp"

#include <stdexcept>

namespace fejer::lipschitz {
namespace {

constexpr double kPublishedReliability = 3, kReliability = 4.5;
constexpr double kWidening = 2;  // of the reliability, once the stopping rule is met
constexpr int kFirstLevel = 3;
constexpr int kTrialsPerCorner = 16;
constexpr int kLeastTrialsPerDimension = 50;  // with fewer, μ is too unsure to stop on
constexpr double kStoppingRating = 1.25;      // in units of Nε
constexpr double kShortestInSpacings = 0.5;   // of a regular grid with as many trials

// Descents end at a tenth of ε, held within these.
constexpr double kFinestShare = 0.1, kLeastFinest = 1e-14, kMostFinest = 1e-7;

// A search that can afford more trials than this has a cheap function, so its own cost begins to matter.
constexpr int kManyTrials = 10000;

// Reviews come when the trials have grown by an eighth, after these by a half, and after kManyTrials twofold.
constexpr int kSomeTrials = 2000;
constexpr double kSlack = 1.05, kLateSlack = 1.3;  // see Rule
constexpr double kKneeQuantile = 0.75;

// A gap is sought in so many steps of so many boxes. They fail only where the user's numbers are too coarse.
constexpr int kGapAttempts = 64, kSplitsPerAttempt = 32;

// Boxes for the gap that is reported: some spare, and for each trial the larger of a few and a share that
// falls as 1/N³. In many dimensions no affordable number makes the bound tight.
constexpr double kSpareBoxes = 1024, kLeastBoxesPerTrial = 0.1, kBoxesPerTrialOnALine = 128;

// Rotated copies save trials from three dimensions up. They are dropped again after kManyTrials.
constexpr int kLeastRotatedDimensions = 3, kRotatedCurves = 3;

int default_curves(int dimensions, bool published) {
  return published || dimensions < kLeastRotatedDimensions ? 1 : kRotatedCurves;
}

// The coarsest level whose cells are no wider than `side`.
int level_for(double side) { return static_cast<int>(std::ceil(-std::log2(side))); }

}  // namespace

Search::Search(Vector lower, Vector upper, int constraints, const Settings& settings)
    : settings_(settings),
      trials_(std::move(lower), std::move(upper), constraints),
      opened_(trials_),
      told_(trials_) {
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

  const double finest_radius = clip(kFinestShare * settings.tol, kLeastFinest, kMostFinest);
  refinement_.emplace(trials_, fixed ? cell_side() / 2 : finest_radius, cell_side());
}

double Search::cell_side() const { return settings_.level > 0 ? std::ldexp(1.0, -level_) : 0; }

double Search::resolution() const { return kStoppingRating * trials_.dimensions() * settings_.tol; }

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
  if (trial == kNoTrial) trial = refinement_->ask(true);
  return trial == kNoTrial && stage_ == Stage::gaps ? ask_gap() : trial;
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

// The lines take turns, and the first to meet the stopping rule ends the stage on all.
int Search::ask_lines() {
  if (stage_ == Stage::gaps) return kNoTrial;
  Line& line = lines_[turn_];
  turn_ = (turn_ + 1) % length(lines_);
  const int trial = settings_.published ? ask_published(line) : ask_adaptive(line);
  if (trial != kNoTrial) return trial;
  if (trials_.closed() < trials_.size()) {
    line.estimate_slopes();  // guesses decide nothing: the intervals taken out come back
    return kNoTrial;
  }
  stage_ = stage_ == Stage::first && !settings_.published ? Stage::wider : Stage::gaps;
  if (stage_ == Stage::gaps) return kNoTrial;
  rule_.reliability *= kWidening;
  zoom_ = 1;
  review();
  return ask_lines();
}

// A trial in the middle of the widest gap, unless that is within the resolution or one cell of a fixed grid.
int Search::ask_gap() {
  const int dimensions = trials_.dimensions();
  const double allowed = std::max(resolution(), cell_side() * std::sqrt(dimensions));
  while (opened_.inserted() < trials_.size()) opened_.insert(opened_.inserted());
  for (int attempt = 0; attempt < kGapAttempts; ++attempt) {
    opened_gap_ = opened_.widest_gap(kSplitsPerAttempt);
    if (opened_gap_ <= allowed) break;
    double unit[kMostDimensions];
    for (int axis = 0; axis < dimensions; ++axis) unit[axis] = snapped(opened_.centre()[axis], cell_side());
    if (const int trial = trials_.open_unit(unit); trial != kNoTrial) return trial;
  }
  return kNoTrial;
}

double Search::widest_gap() {
  const int closed = trials_.closed(), dimensions = std::max(1, trials_.dimensions());
  while (told_.inserted() < closed) told_.insert(trials_.told()[told_.inserted()]);
  const double per_trial = std::max(kLeastBoxesPerTrial, kBoxesPerTrialOnALine / std::pow(dimensions, 3));
  const double gap = told_.widest_gap(static_cast<int>(kSpareBoxes + per_trial * closed) - told_.boxes());
  return closed == trials_.size() ? std::min(gap, opened_gap_) : gap;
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
  const bool early = trials_.size() < kLeastTrialsPerDimension * trials_.dimensions();
  for (;;) {
    const auto choice = line.take_best();
    if (!choice || (choice->rating < resolution() && !early)) {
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
  next_review_ = closed + 1 +
                 (closed < kSomeTrials   ? closed / 8
                  : closed < kManyTrials ? closed / 2
                                         : closed);
  rule_.slack = closed < kManyTrials ? kSlack : kLateSlack;
  std::vector<Indices> ranked(trials_.functions() + 1);
  for (int trial = 0; trial < trials_.size(); ++trial) {
    if (!trials_.is_open(trial)) ranked[trials_.outcome(trial).index].push_back(trial);
  }
  const auto value = [&](int trial) { return tamed(trials_.outcome(trial).value); };
  for (int index = 1; index < length(ranked); ++index) {
    Indices& order = ranked[index];
    std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return value(a) < value(b); });
    if (order.empty()) continue;
    const double knee = value(order[static_cast<std::size_t>(kKneeQuantile * order.size())]);
    const double scale = knee - (index == trials_.functions() ? value(order[0]) : 0);
    rule_.damping[index] = scale > 0 ? Damping{knee, scale} : Damping{};
  }
  const double spacing = std::pow(closed + 1.0, -1.0 / trials_.dimensions());
  const double shortest = kShortestInSpacings * spacing;
  rule_.shortest = std::min(shortest, std::max(settings_.tol, shortest / zoom_));

  for (Line& line : lines_) line.estimate_slopes();
  refinement_->review(ranked);
}

}  // namespace fejer::lipschitz
