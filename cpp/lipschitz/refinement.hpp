// Local refinement: which trials start a descent, and what share of all trials the descents get.
#pragma once

#include <queue>

#include "lipschitz/descent.hpp"

namespace fejer::lipschitz {

class Refinement {
 public:
  Refinement(Trials& trials, double finest, double cell_side);

  // Opens a trial of some descent, or gives kNoTrial if the curves should have this one. Once they have
  // `finished`, shares no longer count.
  int ask(bool finished);

  void tell(int trial);

  // Ranks the starts anew. `ranked` lists, for each index, its closed trials from best to worst.
  void review(const std::vector<Indices>& ranked);

 private:
  void nominate(int trial);
  bool start_descent();
  int advance(int descent);

  Terrain terrain_;
  std::vector<Descent> descents_;
  std::vector<Vector> ladders_;                         // by index: the least values at the last review
  std::priority_queue<std::pair<double, int>> starts_;  // minus the rank, and the trial
  int spent_ = 0, streak_ = 0, pause_ = 0;              // local trials; the last run of them; others since
};

}  // namespace fejer::lipschitz
