#include "pseudo/alternation.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"

namespace fejer {
namespace {

constexpr double kTrialRounds = 64, kMostExactRounds = 1e6, kMostPseudoRounds = 1e4;
constexpr double kLeastClosing = 1e-4;  // of the distance, while the rounds double
// The slab's proof is made of the projections' multipliers, so they must be so much better than it needs to
// be.
constexpr double kTighter = 16;
constexpr double kExactRestFactor = 1000;  // exact rounds rest at a move so much shorter than Fejér rounds do

// M has the first ranks.
int first_rank(int side, const Communicator& comm) { return side == 0 ? 0 : (comm.size() + 1) / 2; }

int side_of(const Communicator& comm) { return comm.rank() >= first_rank(1, comm); }

}  // namespace

void Alternation::set_polyhedra(Polyhedron M, Polyhedron N) {
  sets_ = {std::move(M), std::move(N)};
  grouped_ = false;
}

void Alternation::form_groups(const CommunicatorPtr& comm) {
  if (grouped_ && comm == comm_) return;
  const bool apart = comm && comm->size() > 1 && whole_of(sets_[0].A) && whole_of(sets_[1].A);
  if (!apart || !group_ || comm != comm_) group_ = apart ? comm->split(side_of(*comm)) : nullptr;
  for (int side = 0; side < 2; ++side) {
    if (apart && side != side_of(*comm)) continue;
    Polyhedron set = sets_[side];
    if (const auto* cells = dynamic_cast<const SpreadMatrix*>(set.A.get()); cells && apart)
      set.A = spread(cells->whole(), group_, cells->layout());
    sides_[side].exact.set_polyhedron(set);
    sides_[side].extreme.set_polyhedron(set);
    sides_[side].pseudo.set_polyhedron(std::move(set));
  }
  comm_ = comm, grouped_ = true;
}

Status Alternation::on_both_sides(Monitor& monitor, FunctionRef<void(int, Side&, Monitor&)> job) {
  const auto run = [&](int side, const CommunicatorPtr& comm) {
    Monitor own(monitor.for_part(comm && comm->size() > 1 ? comm : nullptr));
    const MonitorScope scope(own);
    monitor.poll();
    job(side, sides_[side], own);
  };
  if (!group_) {
    run(0, comm_), run(1, comm_);
  } else {
    group_->together([&] { run(side_of(*comm_), group_); });
    for (int side = 0; side < 2; ++side) {
      Side& outcome = sides_[side];
      Vector status{static_cast<double>(outcome.status)};
      for (Vector* values : {&status, &outcome.found.x, &outcome.found.multipliers, &outcome.certificate})
        comm_->broadcast(*values, first_rank(side, *comm_));
      outcome.status = static_cast<Status>(static_cast<int>(status[0]));
    }
  }
  return std::max(sides_[0].status, sides_[1].status);
}

Status Alternation::project(const Vector& w, const std::optional<Recipe>& recipe, double tol,
                            Monitor& monitor) {
  const Status worse = on_both_sides(monitor, [&](int index, Side& side, Monitor& own) {
    if (recipe) {
      side.status = side.pseudo.project(w, *recipe, tol, own);
      side.found = {side.pseudo.point(), Vector(sets_[index].rows())};
      side.certificate = side.pseudo.certificate();
    } else {
      side.status = side.exact.project(w, Method::automatic, tol / kTighter, own);
      if (side.status == Status::stalled && side.exact.record().excess <= kTighter)
        side.status = Status::optimal;
      side.found = side.exact.record().point;
      side.certificate = side.exact.record().certificate;
    }
  });
  for (int side = 0; side < 2; ++side) {
    if (sides_[side].status != Status::infeasible) continue;
    slab_.empty_set = side;
    slab_.certificate = sides_[side].certificate;
    return Status::infeasible;
  }
  return worse;
}

// The multipliers of each side must be those for the direction y − x.
void Alternation::weigh_pair(double tol) {
  slab_ = weigh_slab(sets_, {sides_[0].found, sides_[1].found},
                     difference(sides_[1].found.x, sides_[0].found.x), tol);
}

void Alternation::prove_offsets(double tol, Monitor& monitor) {
  const Slab before = slab_;
  on_both_sides(monitor, [&](int index, Side& side, Monitor& own) {
    if (before.faces[index].offset < kInfinity) return;
    Vector cost = before.normal;
    scale(index == 0 ? -1 : 1, cost);
    if (side.extreme.minimise(std::move(cost), Method::automatic, tol, own) != Status::optimal) return;
    side.found.multipliers = side.extreme.record().point.multipliers;
    scale(before.distance, side.found.multipliers);
  });
  weigh_pair(tol);
}

Status Alternation::solve(Vector w, std::optional<Recipe> recipe, double tol, Monitor& monitor) {
  form_groups(monitor.comm());
  if (recipe) recipe->may_overshoot = false;  // w would never come to rest
  w.resize(sets_[0].cols());
  for (int side = 0; side < 2; ++side) sides_[side].found = fitted(sets_[side], {});
  weigh_pair(tol);
  if (monitor.settings().max_steps == 0) return Status::iteration_limit;

  Pace pace(kTrialRounds);
  double earlier = kInfinity;
  Status status = recipe ? Status::feasible : Status::stalled;
  for (bool resting = false; !resting;) {
    const Status projected = project(w, recipe, tol, monitor);
    if (projected == Status::infeasible) return projected;
    if (!is_verdict(projected) && slab_.errors.primal <= tol) return projected;  // with the last pair
    for (Side& side : sides_) scale(2, side.found.multipliers);                  // w − x is half of y − x
    weigh_pair(tol);
    if (!is_verdict(projected)) return projected;

    Vector middle = sides_[0].found.x;
    add_scaled(1, sides_[1].found.x, middle);
    scale(0.5, middle);
    const double move = norm(difference(middle, w)), size = norm(middle);
    const double small = std::max(tol * slab_.distance / (recipe ? 1 : kExactRestFactor), rounding(size));
    w = std::move(middle);
    monitor.log().show({{{"distance", slab_.distance}, {"move", move}}});
    const bool goes_on = monitor.step();
    if (monitor.reason() == Status::stopped) return Status::stopped;
    if (slab_.excess <= 1) return Status::optimal;
    if (slab_.distance <= tol * std::max(1.0, size)) {
      Slab meeting = weigh_meeting(sets_, w, tol);
      if (meeting.excess <= 1) return slab_ = std::move(meeting), Status::intersecting;
    }
    if (!goes_on) status = monitor.reason();
    resting = !goes_on || move <= small;
    // Along a flat valley w keeps its speed, so a crawl also needs a pair that has stopped closing.
    if (const double needed = pace.note(move * move, move / small); needed > 0) {
      const bool closing = slab_.distance < (1 - kLeastClosing) * std::exchange(earlier, slab_.distance);
      resting |= !closing && needed > (recipe ? kMostPseudoRounds : kMostExactRounds);
    }
  }
  if (status != Status::time_limit && slab_.distance > 0) prove_offsets(tol, monitor);
  return settled(status, slab_.excess);
}

}  // namespace fejer
