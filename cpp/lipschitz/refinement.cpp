#include "lipschitz/refinement.hpp"

#include <cmath>

namespace fejer::lipschitz {
namespace {

// Below this radius a descent only adds digits, which can wait in case a better basin turns up.
constexpr double kPolishRadius = 2e-3;
constexpr int kPolishPause = 2;

// The curves get a trial at least this often.
constexpr int kLongestStreak = 8;

// Trials a dimension before the first descent.
constexpr int kWarmUp = 8;

// Trials a dimension after which even a poor one may start a descent: it may lie on the rim of a narrow well.
constexpr int kTrialsBeforePoorStarts = 100;

// Descents get half of the trials, and starts come from the best half or from all. These shares fall once
// the counts pass these knees: by then most descents find a known minimum again.
constexpr double kShareKnee = 400, kPoorStartsKnee = 2000;

constexpr double kInfeasibleDelay = 0.25;  // of a start, as a share of its ladder
constexpr double kLargestFirstRadius = 0.25;

double falling(double count, double knee) { return knee * std::log1p(count / knee); }
double share_of(double count) { return std::min(count / 2, falling(count, kShareKnee)); }

}  // namespace

Refinement::Refinement(Trials& trials, double finest, double cell_side)
    : terrain_{trials, Neighbours(trials), {}, finest, cell_side}, ladders_(trials.functions() + 1) {}

void Refinement::tell(int trial) {
  terrain_.owner.resize(terrain_.trials.size(), kNoTrial);
  terrain_.neighbours.insert(trial);
  for (Descent& descent : descents_) {
    if (descent.awaited() == trial) descent.tell(terrain_.trials);
  }
  nominate(trial);
}

void Refinement::review(const std::vector<Indices>& ranked) {
  starts_ = {};
  const bool poor_too = terrain_.trials.closed() > kTrialsBeforePoorStarts * terrain_.trials.dimensions();
  for (int index = 1; index < length(ranked); ++index) {
    const int count = length(ranked[index]);
    const int kept =
        static_cast<int>(std::ceil(poor_too ? falling(count, kPoorStartsKnee) : share_of(count)));
    ladders_[index].clear();
    for (int rank = 0; rank < kept; ++rank) {
      ladders_[index].push_back(terrain_.trials.outcome(ranked[index][rank]).value);
    }
    for (int rank = 0; rank < kept; ++rank) nominate(ranked[index][rank]);
  }
}

// Starts are taken by their rank within their index. Those below the highest index come later; they are
// what finds a small, separate piece of the feasible set.
void Refinement::nominate(int trial) {
  const auto [index, value] = terrain_.trials.outcome(trial);
  if (index == 0 || terrain_.owner[trial] != kNoTrial) return;
  const Vector& ladder = ladders_[index];
  const double rank =
      static_cast<double>(std::lower_bound(ladder.begin(), ladder.end(), value) - ladder.begin());
  if (rank > 0 && rank == length(ladder)) return;
  const double delay = index < terrain_.trials.record().index ? kInfeasibleDelay : 0;
  starts_.emplace(-(rank / (length(ladder) + 1) + delay), trial);
}

// A start must be better than the trials around it, or it lies on the slope of a basin that has a better one.
bool Refinement::start_descent() {
  const Trials& trials = terrain_.trials;
  while (!starts_.empty()) {
    const int start = starts_.top().second;
    starts_.pop();
    if (terrain_.owner[start] != kNoTrial) continue;
    const auto near = terrain_.neighbours.nearest(start, trials.dimensions() + 1);
    const auto beats = [&](const Neighbour& other) {
      return trials.outcome(other.trial).better_than(trials.outcome(start));
    };
    if (near.empty() || std::any_of(near.begin(), near.end(), beats)) continue;
    terrain_.owner[start] = start;
    descents_.emplace_back(
        start, std::max(std::min(near.back().distance / 2, kLargestFirstRadius), 2 * terrain_.finest));
    return true;
  }
  return false;
}

int Refinement::advance(int descent) {
  const int trial = descents_[descent].ask(terrain_);
  if (trial == kNoTrial && !descents_[descent].resting(terrain_.trials))
    descents_.erase(descents_.begin() + descent);
  return trial;
}

int Refinement::ask(bool finished) {
  const Trials& trials = terrain_.trials;
  const bool due = trials.closed() >= kWarmUp * trials.dimensions() && streak_ < kLongestStreak;
  const bool affordable = finished || spent_ < share_of(trials.size());

  int trial = kNoTrial;
  while (trial == kNoTrial && (due || finished)) {
    const auto ready = std::find_if(descents_.begin(), descents_.end(), [&](const Descent& descent) {
      if (descent.awaited() != kNoTrial || descent.resting(trials)) return false;
      if (descent.centre() != trials.best()) return affordable;
      return finished || descent.radius() > kPolishRadius || pause_ >= kPolishPause;
    });
    const bool new_record = trials.best() != kNoTrial && terrain_.owner[trials.best()] == kNoTrial;
    if (ready != descents_.end()) {
      trial = advance(static_cast<int>(ready - descents_.begin()));
    } else if (!(affordable || new_record) || !start_descent()) {
      break;
    }
  }
  const bool local = trial != kNoTrial;
  spent_ += local;
  streak_ = local ? streak_ + 1 : 0;
  pause_ = local ? 0 : pause_ + 1;
  return trial;
}

}  // namespace fejer::lipschitz
