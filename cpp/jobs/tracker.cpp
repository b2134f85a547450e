#include "jobs/tracker.hpp"

#include "linalg/kkt/kkt.hpp"

namespace fejer {
namespace {

// Work is counted in entries of a product with a dense matrix.
constexpr double kColdSteps = 20;  // of the engine
constexpr double kPassesPerStep = 12, kWorkPerLimit = 400;
constexpr double kColdPivotsPerColumn = 4;
constexpr double kPatience = 3;  // the exchanges may cost so many solves by the engine before they give up
constexpr int kMostFailures = 8;

}  // namespace

void Tracker::set_program(Polyhedron set, Vector cost) {
  if (set.A != problem_.set.A) {
    const Matrix& A = *set.A;
    const auto* local = dynamic_cast<const LocalMatrix*>(&A);
    const double before = std::exchange(nonzeros_, local ? local->count_nonzeros() : A.entries());
    if (A.cols() != problem_.set.cols() || std::abs(nonzeros_ - before) > before / 4) engine_step_work_ = 0;
    problem_ = Problem(std::move(set));
  } else {
    problem_.set = std::move(set);
  }
  problem_.cost = std::move(cost);
}

// A form that is warm is kept until the other is clearly cheaper. Null if neither can take the matrix.
Exchanges* Tracker::cheapest_exchanges() {
  const Matrix& A = *problem_.set.A;
  if (!dynamic_cast<const LocalMatrix*>(&A)) return nullptr;
  const double share = std::min(1.0, double(A.rows()) / A.cols());  // of the columns that are basic
  const double sparse = (12 * share + 2) * nonzeros_ + 100.0 * (A.rows() + A.cols());
  const double bias = vertex_.is_warm(A) ? 2 : basis_.is_warm(A) ? 0.5 : 1;
  const bool dense = KeptVertex::can_hold(A) && vertex_.pivot_work(A) < bias * sparse;
  dense ? basis_.forget() : vertex_.forget();
  return dense ? static_cast<Exchanges*>(&vertex_) : &basis_;
}

// Zero for a cold start that the engine is likely to make more cheaply.
std::int64_t Tracker::pivots_worth_trying(const Exchanges& exchanges) {
  const Matrix& A = *problem_.set.A;
  if (engine_step_work_ == 0) {
    engine_step_work_ =
        least_kkt_cost(A) + kPassesPerStep * A.entries() + kWorkPerLimit * (A.rows() + A.cols());
  }
  const double pivots = std::max(kColdSteps, engine_steps_) * engine_step_work_ / exchanges.pivot_work(A);
  const bool starts_cold = &exchanges == &vertex_ && pivots > kColdPivotsPerColumn * A.cols();
  if (rest_ > 0 || !(exchanges.is_warm(A) || starts_cold)) return 0;
  return static_cast<std::int64_t>(kPatience * pivots) + std::min(A.rows(), A.cols()) + 1;
}

const Record& Tracker::record() {
  if (judge_) judge_->consider(last_->point());
  return last_ ? record_ : solver_.record();
}

Status Tracker::exchange(Exchanges& exchanges, std::int64_t most_pivots, double tol, Monitor& monitor) {
  const Polyhedron& set = problem_.set;
  Iterate before = last_ ? std::move(record_.point) : Iterate(solver_.record().point);
  ProblemJudge judge(problem_, tol, record_);
  last_ = &exchanges, judge_ = &judge;
  Status status;
  try {
    status = exchanges.solve(problem_, most_pivots, {judge, monitor, tol});
    judge_ = nullptr;
  } catch (...) {
    judge_ = nullptr;
    throw;
  }
  if (status != Status::optimal) {
    before = fitted(set, std::move(before));
    if (status == Status::stalled) judge.consider(before);
    if (!record_.point.fits(set)) record_.point = std::move(before);
    record_.evidence.bound_multipliers.resize(set.cols());
  }
  if (status == Status::stalled) status = settled(monitor.reason(), record_.excess);
  // The engine knows how to make sure that the set is not empty.
  if (status == Status::optimal && leans_on_its_size(set, record_.point.x, tol)) return monitor.reason();
  if (is_verdict(status)) monitor.step();  // the scan that confirms the answer
  return status;
}

Status Tracker::run_engine(Method method, double tol, Monitor& monitor) {
  if (std::exchange(last_, nullptr)) solver_.start_from(std::move(record_.point));
  solver_.set_polyhedron(problem_.set);
  const std::int64_t before = monitor.steps();
  const Status status = solver_.minimise(problem_.cost, method, tol, monitor);
  if (status == Status::optimal) engine_steps_ = std::max(engine_steps_, double(monitor.steps() - before));
  return status;
}

Status Tracker::solve(Method method, double tol, Monitor& monitor) {
  const bool usual = method == Method::automatic && monitor.settings().max_steps > 0;
  Exchanges* exchanges = usual && !plain_conflict(problem_.set) ? cheapest_exchanges() : nullptr;
  if (!exchanges) return run_engine(method, tol, monitor);

  const std::int64_t pivots = pivots_worth_trying(*exchanges);
  if (pivots > 0) {
    const Status status = exchange(*exchanges, pivots, tol, monitor);
    if (is_verdict(status)) failures_ = 0;
    if (status != Status::stalled) return status;
  }
  const Status status = run_engine(method, tol, monitor);
  if (status != Status::optimal) return status;

  // Exchanges that fail again and again sit out 0, 1, 3, 7, … solves.
  if (pivots > 0) rest_ = 1 << failures_, failures_ = std::min(failures_ + 1, kMostFailures);
  rest_ = std::max(0, rest_ - 1);
  if (rest_ == 0) exchanges->seed(problem_, solver_.record());
  return status;
}

}  // namespace fejer
