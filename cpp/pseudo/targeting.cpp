#include "pseudo/targeting.hpp"

#include "linalg/kernels/vectors.hpp"
#include "pseudo/quest.hpp"

namespace fejer {
namespace {

constexpr int kSteadyRounds = 3;      // with the same edge, after which the repaired cross stretches
constexpr int kMostRounds = 2000;     // on the same data
constexpr double kMostReach = 1e6;    // in edges; a projection from farther loses its digits
constexpr double kMostGrowth = 1e15;  // of the edge; the program is then most likely unbounded
constexpr double kLeastEdge = 1e-12;  // relative to z
constexpr double kLargestEdge = 1e100;
constexpr double kWidestRange = 1e4;  // relative to z; bounds that lie farther apart say nothing of the scale

}  // namespace

void Targeting::set_program(Polyhedron set, Vector cost) {
  problem_ = linear_problem(std::move(set), std::move(cost));
  if (length(z_) != problem_.set.cols()) z_.resize(problem_.set.cols()), cross_ = {};
  multipliers_.assign(problem_.set.rows(), 0);
  certificate_.clear();
  proven_ = false;
}

void Targeting::begin(Vector start, const CrossSettings& settings) {
  z_ = all_finite(start) ? std::move(start) : Vector();
  z_.resize(problem_.set.cols());
  settings_ = settings;
  cross_ = {};
  multipliers_.assign(problem_.set.rows(), 0);
  certificate_.clear();
  edge_ = reach_ = 0;
  proven_ = false;
}

const Record& Targeting::record(double tol) {
  if (proven_) return record_;
  record_ = {{z_, multipliers_}, {}, kInfinity, certificate_};
  Iterate inside = fitted(problem_.set, record_.point);
  record_.evidence = weigh_program(problem_.set, problem_.cost, inside, tol);
  record_.evidence.errors.primal = primal_error(problem_.set, z_);
  return record_;
}

Status Targeting::quest(double tol, Monitor& monitor) {
  FejerMap map(problem_.set, {{}, {settings_.relaxation}});
  return fejer::quest(map, z_, tol, monitor, certificate_);
}

// The repaired Quest. Its steps are not the monitor's, so that a set that moves cannot keep it from ending.
Status Targeting::project(double tol, Monitor& monitor) {
  if (primal_error(problem_.set, z_) <= tol / 2) return Status::feasible;
  Monitor::Settings limits;
  limits.time_limit = monitor.settings().time_limit - monitor.seconds();
  limits.poll = [&] { monitor.poll(); };
  if (monitor.comm()) limits.time_limit = kInfinity, limits.poll = nullptr;  // ranks must not part ways
  Monitor own(std::move(limits));
  solver_.set_polyhedron(problem_.set);
  solver_.start_from({});
  const Status status = solver_.project(z_, Method::automatic, tol, own);
  if (status == Status::infeasible) return certificate_ = solver_.record().certificate, status;
  z_ = solver_.record().point.x;
  return primal_error(problem_.set, z_) <= tol / 2 ? Status::feasible : status;
}

Status Targeting::enter(double tol, Monitor& monitor) {
  return settings_.repaired ? project(tol, monitor) : quest(tol, monitor);
}

// The cross spans the widest range of a variable, or where there is none the way from the origin to z.
double Targeting::first_edge() const {
  if (settings_.edge > 0) return settings_.edge;
  const double size = std::max(1.0, largest_magnitude(z_));
  double span = 0;
  for (int j = 0; j < length(z_); ++j) {
    const double range = problem_.set.hi[j] - problem_.set.lo[j];
    if (range < kWidestRange * size) span = std::max(span, range);
  }
  return (span > 0 ? span : size) / settings_.cells;
}

// If the centre is an optimum, it is its own projection, whose multipliers are then the program's.
bool Targeting::is_proven(double tol) {
  if (!settings_.repaired || cross_.is_empty(0)) return false;
  multipliers_ = cross_.multipliers;
  ProblemJudge judge(problem_, tol, record_);
  proven_ = judge.consider({Vector(cross_.point(0), cross_.point(1)), multipliers_}).proves();
  if (proven_) z_ = record_.point.x;
  return proven_;
}

// Returns the length of the move, or −1 if every cell is empty.
double Targeting::move_to_centroid() {
  Vector centroid(z_.size());
  const auto count = std::count_if(cross_.best.begin(), cross_.best.end(), [](int k) { return k >= 0; });
  if (count == 0) return -1;
  for (int cell : cross_.best) {
    if (cell >= 0) kernels().axpy(1.0 / double(count), cross_.point(cell), centroid.data(), length(z_));
  }
  if (settings_.repaired) centroid = fitted(problem_.set, {std::move(centroid), {}}).x;
  std::swap(z_, centroid);
  return norm(difference(z_, centroid));
}

// `stalled` if the rounds end without a proof.
Status Targeting::target(double tol, Monitor& monitor) {
  const double span = settings_.cells * std::sqrt(double(z_.size())), largest = kMostGrowth * edge_;
  const double finest = settings_.repaired ? kLeastEdge : tol;
  for (int round = 0, misses = 0, steady = 0; round < kMostRounds; ++round) {
    // t is at least sK√n, and doubles after each modest move. On a gentle slope the moves would otherwise
    // stay short of s, and s would shrink to nothing.
    reach_ = clip(reach_, span * edge_, std::max(span, kMostReach) * edge_);
    if (!survey_cross(problem_, settings_, z_, edge_, reach_, monitor, cross_)) return Status::time_limit;
    if (is_proven(tol)) return monitor.step(), Status::optimal;
    const double move = move_to_centroid();
    misses = move < 0 ? misses + 1 : 0;
    const double before = edge_;
    if (move <= settings_.far * edge_) reach_ *= 2;
    if (move < 0) {
      edge_ *= settings_.widening;
    } else if (move < settings_.near * edge_) {
      edge_ *= settings_.shrink;
    } else if (move > settings_.far * edge_ || (settings_.repaired && steady >= kSteadyRounds)) {
      edge_ *= settings_.stretch;
    }
    steady = edge_ < before ? 0 : steady + (edge_ == before);
    monitor.log().show({{{"objective", dot(problem_.cost, z_)}, {"edge", edge_}}});
    if (!monitor.step()) return monitor.reason();
    if (misses >= settings_.tries || (move >= 0 && move < settings_.stop_distance)) break;
    if (!(edge_ < largest && edge_ < kLargestEdge) || edge_ < finest * std::max(1.0, largest_magnitude(z_)))
      break;
  }
  return Status::stalled;
}

Status Targeting::solve(double tol, Monitor& monitor) {
  if (monitor.settings().max_steps == 0) return Status::iteration_limit;
  proven_ = false;
  // Once the published cross is laid, only its widening can find a polyhedron that has moved away.
  if (settings_.repaired || edge_ == 0) {
    const Vector before = z_;
    if (const Status entry = enter(tol, monitor); entry != Status::feasible) return entry;
    edge_ = edge_ == 0 ? first_edge() : std::max(edge_, largest_magnitude(difference(z_, before)));
  }
  if (const Status status = target(tol, monitor); status != Status::stalled) return status;
  if (*std::max_element(cross_.best.begin(), cross_.best.end()) < 0) return Status::stalled;
  return enter(tol, monitor);  // the points of the cells may lie a little outside
}

}  // namespace fejer
