// The rules of the presolve: which changes of a workspace keep its answer.
#pragma once

#include "model/presolve/workspace.hpp"

namespace fejer::presolve {

// How finely a comparison of one of a row's limits with a sum of terms of this size can be decided. All of
// it lies well inside the allowance of a proof.
struct Resolution {
  double noise;     // the sum may be off by this much
  double touching;  // numbers this close are equal
  double broken;    // a limit that is missed by more suggests an empty set

  Resolution(const Row& row, double size);
};

// rows.cpp. These hold for any objective, and change no entry.

// The first step: fixed columns, and rows that are bounds in disguise.
void take_plain_bounds(Workspace& work);
// Removes each changed row that is a singleton, cannot be broken, or forces all its columns.
void simplify_rows(Workspace& work);
// Takes away the one limit of a row that can never be reached.
void drop_idle_limits(Workspace& work);
// True if the entry's row, with the bounds of its other columns, keeps the entry's column within its bound.
bool implies_bound(const Workspace& work, const Entry& entry, int side);
// True if the bound is infinite, or some row implies it.
bool is_implied(Workspace& work, int j, int side);

// dominance.cpp

// Fixes the columns whose reduced cost has one sign for all multipliers that could be optimal.
void fix_dominated_columns(Workspace& work);

// substitution.cpp

void eliminate_doubleton_equations(Workspace& work);
// Slack columns, and short columns whose bounds the rows imply.
void eliminate_free_columns(Workspace& work);

// duplicates.cpp

void merge_duplicate_rows(Workspace& work);
// Merges those whose costs are in proportion too, and otherwise fixes one that the other dominates.
void merge_duplicate_columns(Workspace& work);

}  // namespace fejer::presolve
