#pragma once

#include <cmath>

#include "parallel/basics.hpp"
#include "simplex/tuning.hpp"

namespace fejer {

// Finds the greatest of many merits of which few change at a time. All that are above a bar are on a list.
class Shortlist {
 public:
  void reset(int size) {
    merits_.assign(size, 0);
    is_listed_.assign(size, false);
    listed_.clear();
    bar_ = 0;
    room_ = tuning::simplex::kLeastShortlist + static_cast<int>(std::sqrt(size));
  }

  void set(int k, double merit) {
    merits_[k] = merit;
    if (!(merit > bar_) || is_listed_[k]) return;
    is_listed_[k] = true;
    listed_.push_back(k);
  }

  // −1 if no merit is positive.
  int best() {
    if (length(listed_) > 4 * room_) trim();
    int best = -1, kept = 0;
    double greatest = 0;
    for (const int k : listed_) {
      const double merit = merits_[k];
      const bool stays = merit >= bar_ && merit > 0;
      is_listed_[k] = stays;
      listed_[kept] = k;
      kept += stays;
      if (stays && merit > greatest) greatest = merit, best = k;
    }
    listed_.resize(kept);
    if (best >= 0 || bar_ == 0) return best;
    bar_ = 0;
    for (int k = 0; k < length(merits_); ++k) set(k, merits_[k]);
    return this->best();
  }

  int listed() const { return length(listed_); }

 private:
  void trim() {
    const auto is_better = [&](int a, int b) {
      return merits_[a] > merits_[b] || (merits_[a] == merits_[b] && a < b);
    };
    std::nth_element(listed_.begin(), listed_.begin() + room_, listed_.end(), is_better);
    bar_ = std::max(bar_, merits_[listed_[room_]]);
    for (int at = room_; at < length(listed_); ++at) is_listed_[listed_[at]] = false;
    listed_.resize(room_);
  }

  Vector merits_;
  Indices listed_;
  Array<std::uint8_t> is_listed_;
  double bar_ = 0;
  int room_ = 0;
};

}  // namespace fejer
