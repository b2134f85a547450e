#include "pseudo/cross.hpp"

#include <stdexcept>
#include <string>

#include "linalg/kernels/vectors.hpp"
#include "parallel/batch.hpp"
#include "parallel/team.hpp"
#include "pseudo/fejer_map.hpp"

namespace fejer {
namespace {

constexpr double kCellTolerance = 1e-9;
constexpr double kStill = 1e-4;  // a Fejér step this much shorter than the way to go marks an empty cell

// The set in the coordinates u = (x − z)/s, where a cell is a unit cube whatever its size.
Polyhedron in_cell_units(Polyhedron set, const Vector& z, double edge) {
  Vector activity;
  set.A->multiply(z, activity);
  for (int i = 0; i < set.rows(); ++i) {
    set.lower[i] = (set.lower[i] - activity[i]) / edge, set.upper[i] = (set.upper[i] - activity[i]) / edge;
  }
  for (int j = 0; j < set.cols(); ++j) {
    set.lo[j] = (set.lo[j] - z[j]) / edge, set.hi[j] = (set.hi[j] - z[j]) / edge;
  }
  return set;
}

class Survey {
 public:
  Survey(const Problem& problem, const CrossSettings& settings, double reach, Monitor& monitor, Cross& cross)
      : settings_(settings),
        monitor_(monitor),
        cross_(cross),
        n_(problem.set.cols()),
        set_(in_cell_units(problem.set, cross.centre, cross.edge)),
        aim_(problem.cost),
        pull_(norm(aim_) * cross.edge / reach) {
    const double size = norm(aim_);
    for (double& value : aim_) value = size > 0 ? -reach / cross.edge * (value / size) : 0;
  }

  // Every rank finds the central cell, since each arm starts from its answer.
  void visit_centre(Solver& solver, bool keep) {
    if (!find(solver, 0, 0, monitor_, centre_)) return void(centre_ = {});
    if (keep) store(0, centre_.x);
    cross_.multipliers = fitted(set_, centre_).multipliers;
    scale(pull_, cross_.multipliers);
  }

  // By convexity, the cells that meet the set are consecutive. Only the exact projections may rely on it.
  void visit_arm(Solver& solver, int arm, Monitor& own) {
    const int axis = arm / 2, sign = arm % 2 ? 1 : -1;
    Iterate point = centre_;
    bool met = !point.x.empty();
    for (int eta = sign; eta * sign <= cross_.arm; eta += sign) {
      if (find(solver, axis, eta, own, point)) {
        store(cross_.cell(axis, eta), point.x), met = true;
      } else if (late || (met && settings_.repaired)) {
        return;
      }
    }
  }

  std::atomic<bool> late{false};
  Vector found;  // for each cell, 1 if it has a point

 private:
  void store(int cell, const Vector& u) {
    double* x = cross_.points.data() + std::size_t(cell) * n_;
    for (int j = 0; j < n_; ++j) x[j] = cross_.centre[j] + cross_.edge * u[j];
    found[cell] = 1;
  }

  // `point` comes in as a hint. False if the cell is empty, or no point of it was found.
  bool find(Solver& solver, int axis, int eta, Monitor& arm, Iterate& point) {
    arm.poll();
    Polyhedron cell = set_;
    for (int j = 0; j < n_; ++j) {
      const double corner = (j == axis ? eta : 0) - cross_.offset;
      cell.lo[j] = std::max(cell.lo[j], corner), cell.hi[j] = std::min(cell.hi[j], corner + 1);
      if (cell.lo[j] > cell.hi[j]) return false;
    }
    Monitor::Settings limits = arm.for_part();
    limits.max_steps = settings_.cell_steps;
    Monitor own(std::move(limits));
    const MonitorScope scope(own);
    const bool met = settings_.repaired ? project(solver, std::move(cell), own, point)
                                        : pseudoproject(std::move(cell), own, point.x);
    arm.absorb(own.log().counts, false);
    if (monitor_.out_of_time()) late = true;
    return met && !late;
  }

  bool project(Solver& solver, Polyhedron cell, Monitor& own, Iterate& point) const {
    solver.set_polyhedron(std::move(cell));
    solver.start_from(point);
    const Status status = solver.project(aim_, Method::automatic, kCellTolerance, own);
    if (status == Status::infeasible || !(solver.record().evidence.errors.primal <= kCellTolerance))
      return false;
    point = solver.record().point;
    return true;
  }

  bool pseudoproject(Polyhedron cell, Monitor& own, Vector& u) const {
    FejerMap map(std::move(cell), {{}, {settings_.relaxation}});
    const double half_spaces = map.set().rows() + 2 * n_;
    u.assign(n_, 0);
    do {
      const double distance = map.step(u).worst;
      if (distance <= settings_.cell_tol) return true;
      if (!(map.step_length() * half_spaces > kStill * settings_.relaxation * distance)) return false;
    } while (own.step());
    return false;
  }

  const CrossSettings& settings_;
  Monitor& monitor_;
  Cross& cross_;
  int n_;
  Polyhedron set_;
  Vector aim_;
  double pull_;  // turns multipliers of a projection into those of the program
  Iterate centre_;
};

// Each cell was filled on one rank and is zero on the others.
void gather(const Communicator& comm, bool& late, Vector& found, Vector& points) {
  double vote = late;
  comm.reduce(&vote, 1, Reduction::max);
  late = vote > 0;
  comm.reduce(found.data(), found.size(), Reduction::sum);
  comm.reduce(points.data(), points.size(), Reduction::sum);
}

void choose_best(const Vector& cost, const Vector& found, Cross& cross) {
  const int n = length(cost);
  for (int cell = 0; cell < cross.cells(); ++cell) {
    if (found[cell] == 0) std::fill_n(cross.points.begin() + std::size_t(cell) * n, n, std::nan(""));
  }
  cross.best.assign(n, -1);
  for (int axis = 0; axis < n; ++axis) {
    double least = kInfinity;
    for (int k = 0; k <= 2 * cross.arm; ++k) {
      const int cell = cross.cell(axis, k % 2 ? (k + 1) / 2 : -k / 2);  // of equals, the nearest
      const double value = kernels().dot(cost.data(), cross.point(cell), n);
      if (value < least) least = value, cross.best[axis] = cell;
    }
  }
}

}  // namespace

bool survey_cross(const Problem& problem, const CrossSettings& settings, const Vector& z, double edge,
                  double reach, Monitor& monitor, Cross& result) {
  const Communicator* comm = monitor.comm().get();
  const int n = length(z), rank = comm ? comm->rank() : 0, ranks = comm ? comm->size() : 1;
  Cross cross{z, edge, settings.cells / 2, settings.repaired ? 0.5 : 0, {}, {}, {}};
  cross.points.resize(std::size_t(cross.cells()) * n);
  cross.multipliers.resize(problem.set.rows());
  Survey survey(problem, settings, reach, monitor, cross);
  survey.found.resize(cross.cells());

  Solver central;
  survey.visit_centre(central, rank == 0);
  const auto visit = [&](int part, int, Monitor& own) {
    Solver solver;  // one that a thread kept would remember which arms the thread had been dealt
    if (!survey.late) survey.visit_arm(solver, part * ranks + rank, own);
  };
  monitor.absorb(
      for_each_part((2 * n - rank + ranks - 1) / ranks, monitor, nullptr, settings.cell_steps, visit), false);
  bool late = survey.late;
  if (comm) {
    gather(*comm, late, survey.found, cross.points);
    comm->broadcast(cross.multipliers.data(), cross.multipliers.size(), 0);
  }
  if (late) return false;
  choose_best(problem.cost, survey.found, cross);
  result = std::move(cross);
  return true;
}

}  // namespace fejer
