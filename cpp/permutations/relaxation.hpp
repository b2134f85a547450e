// The linear program of a node: push all scores past a corner by τ times their ranges,
//
//     maximise τ   subject to   scoreₖ(x) ≥ cornerₖ + τ·scaleₖ,  the rows of a scenario,  x in the node's
//     hull.
//
// If τ < 0 the node holds nothing in the zone. The rows of the hull are found by sorting, and a score with a
// variance is concave, so it is bounded by its tangents. All kinds of cut are dropped when inactive.
#pragma once

#include "permutations/cut_program.hpp"
#include "permutations/domain.hpp"

namespace fejer::permutations {

// The program's columns: a layer holds one function of x for each place, centred and of range one. There is
// one layer, x itself, unless a row tells the signs apart. Then max(x, 0) and min(x, 0) are layers, each a
// permutation of its own values, and the row is linear in them whichever end of an interval it takes.
struct Layer {
  Vector Form::* coefficients;
  Vector table;  // by rank, rising
  double centre, range;
};

std::vector<Layer> make_layers(const Problem& problem);

// Give a place the ranks up to `rank`, or those above.
struct Branch {
  int place, rank;
  bool down_first;
};

// Its cuts hold only within the domains that it has been given, so a sibling needs a copy.
class Relaxation {
 public:
  Relaxation(const Problem& problem, const std::vector<Layer>& layers, const Propagator& ranks, int scenario,
             const double* corner);

  void set_corner(const double* corner);
  void set_domain(const Domain& domain);
  // Adds the rows of the hull that meet at this permutation.
  void seed(const Domain& domain, const Order& hint);

  // A proven upper bound on τ: −∞ if the node is empty, +∞ if nothing was proven. It is worked out afresh
  // from the multipliers, and so does not rest on the accuracy of the solve.
  double solve(const Domain& domain, FunctionRef<bool()> must_stop);

  // Takes from the ends of each run the ranks that would cost τ more than `room`, by the same multipliers.
  // True if there were any.
  bool trim(Domain& domain, double room) const;
  bool point_is_within(const Domain& domain) const;
  const Order& rounded();
  // The domain must have a place that is not fixed.
  Branch choose_branch(const Domain& domain) const;

  void drop_idle_cuts();
  std::size_t bytes() const;
  std::int64_t pivots() const { return lp_.pivots(); }

 private:
  // Every row but the layers' sums reads row·z ≥ limit.
  struct Row {
    double limit = 0;
    double size = 0;  // Σ |entries|, which bounds its rounding
    int criterion = -1;
    double offset = 0;  // for a criterion, limit = (corner + offset) / scale
    // For a row of the hull, sign·Σ z over some places. Should one of them get a value past `edge`, or
    // another place a value short of `hole`, the row is slack by at least the difference.
    int layer = -1;
    double sign = 0, edge = 0, hole = 0;
  };

  // What is reused from call to call, and need not be copied.
  struct Scratch {
    Vector entries, reduced, weights, x;
    Indices used, free_places, fan;
    std::vector<Row> prefixes, suffixes;
    std::vector<char> taken;
  };
  static Scratch& scratch();

  // relaxation.cpp
  int tau() const { return lp_.columns() - 1; }
  double fill_entries(const Form& form, double scale);
  void add_row(Row row, double upper = kInfinity);
  void add_criterion(int k, const Form& linear, double constant);
  double criterion_limit(const Row& row) const;
  double prove(bool infeasible);
  double loss(int place, int rank) const;
  void read_point(Vector& x) const;

  // cuts.cpp
  void sum_extremes(const Domain& domain, int layer, int sign, std::vector<Row>& sums) const;
  int add_hull_cuts(const Domain& domain, int layer, bool all);
  int add_order_cuts(const Domain& domain, int layer, int side);
  void add_tangent(int k, Vector& x);
  int add_tangents();

  const Problem* problem_;
  const std::vector<Layer>* layers_;
  const Propagator* ranks_;
  int n_;
  CutProgram lp_;
  std::vector<Row> rows_;
  int lasting_rows_ = 0;
  Vector corner_, lo_, hi_;
  std::vector<Order> sorted_;  // the places by their value in each layer
  Order rounded_;
};

// Quick when little has moved, and it keeps ties as they were.
inline void insertion_sort(Order& order, const double* keys) {
  for (int at = 1; at < length(order); ++at) {
    const auto moving = order[at];
    int to = at;
    for (; to > 0 && keys[order[to - 1]] > keys[moving]; --to) order[to] = order[to - 1];
    order[to] = moving;
  }
}

}  // namespace fejer::permutations
