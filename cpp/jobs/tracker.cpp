#include "jobs/tracker.hpp"

#include "linalg/kkt.hpp"

namespace fejer {
namespace {

// Work is counted in entries of a product with a dense matrix.
constexpr double kColdSteps = 20;  // of the engine
constexpr double kPassesPerStep = 12, kWorkPerLimit = 300;
constexpr double kColdPivotsPerColumn = 4;
constexpr int kLongestRest = 6;  // as a power of two

}  // namespace

void Tracker::set_program(Polyhedron set, Vector cost) {
  if (set.A != problem_.set.A) {
    factor_work_ = least_kkt_cost(*set.A);
    problem_ = Problem(std::move(set));
  } else {
    problem_.set = std::move(set);
  }
  problem_.cost = std::move(cost);
}

double Tracker::engine_step_work() const {
  const Matrix& A = *problem_.set.A;
  return factor_work_ + kPassesPerStep * A.entries() + kWorkPerLimit * (A.rows() + A.cols());
}

// As many exchanges as cost what the engine would, or none if even the likely number costs more.
std::int64_t Tracker::pivots_worth_trying() const {
  const Matrix& A = *problem_.set.A;
  if (!KeptVertex::can_hold(A) || rest_ > 0) return 0;
  const double step = engine_step_work();
  const double pivots = 2 * kColdSteps * step / KeptVertex::pivot_work(A);
  const bool pays = vertex_.is_warm(A) ? KeptVertex::rest_work(A) < std::max(engine_steps_, kColdSteps) * step
                                       : pivots > 2 * kColdPivotsPerColumn * A.cols();
  return pays ? static_cast<std::int64_t>(pivots) + A.cols() : 0;
}

const Record& Tracker::record() {
  if (judge_) judge_->consider(vertex_.point());
  return on_vertex_ ? record_ : solver_.record();
}

Status Tracker::exchange(std::int64_t most_pivots, double tol, Monitor& monitor) {
  const Polyhedron& set = problem_.set;
  Iterate last = on_vertex_ ? std::move(record_.point) : solver_.record().point;
  ProblemJudge judge(problem_, tol, record_);
  on_vertex_ = true;
  Status status = Status::stalled;
  try {
    judge_ = &judge;
    status = vertex_.solve(problem_, most_pivots, {judge, monitor, tol});
    judge_ = nullptr;
  } catch (...) {
    judge_ = nullptr;
    throw;
  }
  inversions_ += vertex_.work().inversions;
  if (status != Status::optimal) {
    last = fitted(set, std::move(last));
    if (status == Status::stalled) judge.consider(last);
    if (!record_.point.fits(set)) record_.point = std::move(last);
    record_.evidence.bound_multipliers.resize(set.cols());
  }
  if (status == Status::stalled) return settled(monitor.reason(), record_.excess);
  monitor.step();  // the scan that confirms the answer
  return status;
}

Status Tracker::run_engine(Method method, double tol, Monitor& monitor) {
  if (std::exchange(on_vertex_, false)) solver_.start_from(std::move(record_.point));
  solver_.set_polyhedron(problem_.set);
  const std::int64_t before = monitor.steps();
  const Status status = solver_.minimise(problem_.cost, method, tol, monitor);
  if (status == Status::optimal) engine_steps_ = double(monitor.steps() - before);
  return status;
}

Status Tracker::solve(Method method, double tol, Monitor& monitor) {
  const Matrix& A = *problem_.set.A;
  if (method != Method::automatic || plain_conflict(problem_.set)) return run_engine(method, tol, monitor);

  const std::int64_t pivots = pivots_worth_trying();
  if (pivots > 0) {
    const Status status = exchange(pivots, tol, monitor);
    if (is_verdict(status)) failures_ = 0;
    if (status != Status::stalled) return status;
  }
  const Status status = run_engine(method, tol, monitor);
  if (status != Status::optimal) return status;

  // Exchanges that fail again and again sit out 1, 3, 7, … solves.
  if (pivots > 0) failures_ = std::min(failures_ + 1, kLongestRest + 2), rest_ = (1 << failures_) / 4;
  rest_ = std::max(0, rest_ - 1);
  const bool pays = KeptVertex::rest_work(A) < std::max(engine_steps_, kColdSteps) * engine_step_work();
  if (rest_ == 0 && pays && KeptVertex::can_hold(A))
    vertex_.seed(problem_, solver_.record());
  else
    vertex_.forget();
  return status;
}

}  // namespace fejer
