// One round of Sokolinskaya and Sokolinsky's Targeting: a cross of cubes around z, and a point of the
// polyhedron in each cube that meets it.
#pragma once

#include "engine/solver.hpp"

namespace fejer {

struct CrossSettings {
  bool repaired = true;
  int cells = 5;                     // K, along each axis; odd
  double edge = 0;                   // s at the start; zero to choose it from the data
  double widening = 2;               // w, when every cell is empty
  int tries = 10;                    // of that in a row
  double near = 0.25, shrink = 0.5;  // s ← shrink·s after a move shorter than near·s
  double far = 0.75, stretch = 1.5;  // s ← stretch·s after one longer than far·s
  double stop_distance = 0;          // a shorter move ends the run
  double relaxation = 1;             // λ of the Fejér map
  std::int64_t cell_steps = 5000;    // of a projection onto one cell
  double cell_tol = 1e-6;            // a pseudoprojection may miss by this times s
};

// Cell 0 is at the centre. Then come, for each axis, the cells η = −1, −2, … and the cells η = 1, 2, ….
struct Cross {
  Vector centre;
  double edge = 0;
  int arm = 0;         // (K − 1)/2
  double offset = 0;   // cell η of axis χ has its lowest corner at centre + edge·(η·e_χ − offset)
  Vector points;       // a row for each cell; NaN if it is empty
  Indices best;        // for each axis, its cell with the least cost, or −1
  Vector multipliers;  // of the central projection, as multipliers of the program

  int cells() const { return 1 + 2 * arm * length(centre); }
  int cell(int axis, int eta) const {
    return eta == 0 ? 0 : arm * (2 * axis + (eta > 0)) + (eta > 0 ? eta : -eta);
  }
  const double* point(int cell) const { return points.data() + std::size_t(cell) * centre.size(); }
  bool is_empty(int cell) const { return *point(cell) != *point(cell); }
};

// Lays a cross at z and fills it. The repaired one projects z − reach·cost/‖cost‖ exactly, and the
// published one pseudoprojects z. False if the time ran out first; `cross` is then unchanged. The arms are
// dealt to the monitor's ranks, and on each rank to threads.
bool survey_cross(const Problem& problem, const CrossSettings& settings, const Vector& z, double edge,
                  double reach, Monitor& monitor, Cross& cross);

}  // namespace fejer
