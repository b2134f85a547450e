// Cuts a supernodal factorisation into tasks for a Pipeline. The plan ignores the number of threads, and so
// does the factor.
#pragma once

#include "linalg/cholesky/supernodes.hpp"
#include "parallel/team.hpp"

namespace fejer {

struct Task {
  Range nodes;         // either whole subtrees, or a short path of supernodes
  Range entries;       // its share of the schedule's
  bool waits = false;  // for earlier tasks, as only a path does
};

// An entry of the pattern, and its place from the start of its task's first panel.
struct Entry {
  int index;
  unsigned place;
};

struct Schedule {
  // Also sorts each target's updates into the order in which their sources should be ready.
  Schedule(Supernodes& layout, int positive);

  std::vector<Task> tasks;  // only one, for a small factor
  std::vector<Entry> entries;
};

}  // namespace fejer
