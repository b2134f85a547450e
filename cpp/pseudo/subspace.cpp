#include "pseudo/subspace.hpp"

#include <mutex>

#include "engine/engine.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/batch.hpp"

namespace fejer {
namespace {

constexpr int kRun = 256;
constexpr double kWorkBetweenPolls = 1e6;
constexpr int kMostHalvings = 60;

// An anchor is the projection of the start with the block's coordinates replaced by the anchor's own.
class AnchorJudge final : public Judge {
 public:
  AnchorJudge(const Problem& problem, Range block, double tol)
      : problem_(problem), block_(block), tol_(tol) {}

  Appraisal consider(Iterate point) override {
    if (!all_finite(point.x) || !all_finite(point.multipliers)) return {};
    make_admissible(problem_.set, point);
    Vector target = problem_.target;
    std::copy_n(point.x.begin() + block_.begin, block_.size(), target.begin() + block_.begin);
    const double excess = weigh_projection(problem_.set, target, point, tol_).errors.excess(tol_);
    if (supersedes(excess, excess_)) anchor = std::move(point.x), excess_ = excess;
    return {excess};
  }

  bool accept_farkas(Vector multipliers) override {
    certificate = normalised(std::move(multipliers));
    return proves_empty(problem_.set, certificate);
  }

  Vector anchor, certificate;

 private:
  const Problem& problem_;
  Range block_;
  double tol_, excess_ = kInfinity;
};

// The worst status of all ranks, except that a certificate from any of them settles it.
Status agree(Status status, Vector& certificate, const Communicator& comm) {
  double votes[2] = {static_cast<double>(status), certificate.empty() ? -1.0 : comm.rank()};
  comm.reduce(votes, 2, Reduction::max);
  if (votes[1] >= 0) comm.broadcast(certificate, static_cast<int>(votes[1]));
  return static_cast<Status>(static_cast<int>(votes[0]));
}

}  // namespace

SubspaceSweeps::SubspaceSweeps(FejerMap& map, const std::vector<Block>& blocks, int count, int local_steps,
                               bool has_successor)
    : map_(map), blocks_(blocks), count_(count), local_steps_(local_steps), has_successor_(has_successor) {
  for (const Block& block : blocks_) {
    Slice& slice = slices_.emplace_back();
    for (const int i : block.rows) slice.gains.push_back(map_.gains()[i]);
    slice.lower = slice.upper = slice.gains;
    work_ += (block.matrix->entries() + 3.0 * length(block.rows) + block.columns.size()) * local_steps_;
  }
}

void SubspaceSweeps::freeze(int k, const Vector& x, const Vector& activity) {
  const Block& block = blocks_[k];
  Slice& slice = slices_[k];
  const LocalMatrix& A = *block.matrix;
  A.dot_rows(A.every_row().data(), A.rows(), &x[block.columns.begin], slice.upper.data());
  for (int r = 0; r < A.rows(); ++r) {
    const int i = block.rows[r];
    const double frozen = activity[i] - slice.upper[r];
    slice.lower[r] = map_.set().lower[i] - frozen;
    slice.upper[r] = map_.set().upper[i] - frozen;
  }
}

Status SubspaceSweeps::anchor(const Vector& start, double tol, Monitor& monitor, Vector& certificate) {
  anchored_ = true;
  Polyhedron set = map_.set();
  const LocalMatrixPtr whole = whole_of(set.A);
  if (whole) set.A = whole;
  Indices slot(set.cols(), -1);  // of the own block that begins at a column
  for (int k = 0; k < length(blocks_); ++k) slot[blocks_[k].columns.begin] = k;
  std::vector<Engine> engines(team_size());
  Status worst = Status::optimal;
  std::mutex lock;
  // Where no rank has the whole matrix, all must find every anchor together.
  const auto find = [&](int part, int thread, Monitor& own) {
    const Range columns = whole ? blocks_[part].columns : block_columns(set.cols(), part, count_);
    if (const std::lock_guard<std::mutex> guard(lock); worst != Status::optimal) return;
    Problem problem = projection_problem(set, start);
    std::fill_n(problem.weight.begin() + columns.begin, columns.size(), 0.0);
    AnchorJudge judge(problem, columns, tol);
    Status status = engines[thread].solve(problem, {start, {}}, Method::automatic, {judge, own, tol});
    // The landing is judged on its own, so an anchor without a proof will do.
    if (status == Status::stalled && !judge.anchor.empty()) status = Status::optimal;
    if (status == Status::optimal) {
      Vector activity;
      set.A->multiply(judge.anchor, activity);
      if (slot[columns.begin] >= 0) freeze(slot[columns.begin], judge.anchor, activity);
    }
    const std::lock_guard<std::mutex> guard(lock);
    worst = std::max(worst, status);
    if (status == Status::infeasible) certificate = std::move(judge.certificate);
  };
  const Counts counts = for_each_part(whole ? length(blocks_) : count_, monitor,
                                      whole ? nullptr : monitor.comm(), Monitor::Settings().max_steps, find);
  monitor.absorb(counts, false);
  if (monitor.comm()) worst = agree(worst, certificate, *monitor.comm());
  return certificate.empty() ? worst : Status::infeasible;
}

Violation SubspaceSweeps::look(const Vector& x, double) {
  Violation found = map_.violation(x);
  // Anchored blocks do not aim at the joined point, but their moves do shrink.
  if (anchored_ && std::isfinite(found.square)) found.square = std::min(move_square_, 1e300);
  return found;
}

// The published map on the block's own coordinates, which end in joined_.
void SubspaceSweeps::take_steps(int k, const Vector& x, FunctionRef<bool()> must_end) {
  const Block& block = blocks_[k];
  const LocalMatrix& A = *block.matrix;
  const Polyhedron& set = map_.set();
  const int width = A.cols(), height = A.rows(), first = block.columns.begin;
  const int* rows = A.every_row().data();
  const double *lower = slices_[k].lower.data(), *upper = slices_[k].upper.data(),
               *gains = slices_[k].gains.data();
  const double *lo = &set.lo[first], *hi = &set.hi[first], *bound_gains = &map_.gains()[set.rows() + first];
  thread_local Vector scratch;
  scratch.assign(2 * std::size_t(width), 0);
  double *point = scratch.data(), *pull = point + width, values[kRun];
  std::copy_n(&x[first], width, point);
  const int period = static_cast<int>(1 + kWorkBetweenPolls / (A.entries() + height + width));
  for (int step = 0, until_poll = period; step < local_steps_; ++step) {
    for (int done = 0; done < height; done += kRun) {
      const int count = std::min(kRun, height - done);
      A.dot_rows(rows + done, count, point, values);
#pragma omp simd
      for (int r = 0; r < count; ++r)
        values[r] = gains[done + r] * (values[r] - clip(values[r], lower[done + r], upper[done + r]));
      A.add_rows(rows + done, count, values, pull);
    }
    bool moved = false;
    for (int j = 0; j < width; ++j) {
      const double next = point[j] - (pull[j] + bound_gains[j] * (point[j] - clip(point[j], lo[j], hi[j])));
      moved |= next != point[j];
      point[j] = next, pull[j] = 0;
    }
    if (!moved) break;
    if (--until_poll > 0) continue;
    if (must_end()) break;
    until_poll = period;
  }
  std::copy_n(point, width, &joined_[first]);
}

// The least t in [0, 1] at which Σαv² of x + t·move is least. Its slope is piecewise linear and never falls.
double SubspaceSweeps::search_segment(const Vector& x, const Vector& move) {
  struct Term {
    double value, rate, low, high, gain;
  };
  const Polyhedron& set = map_.set();
  set.A->multiply(move, rates_);
  std::vector<Term> terms;
  const auto add = [&](const Term& term) {
    const double end = term.value + term.rate;
    if (std::max(term.value, end) > term.high || std::min(term.value, end) < term.low) terms.push_back(term);
  };
  for (int i = 0; i < set.rows(); ++i)
    add({map_.activity()[i], rates_[i], set.lower[i], set.upper[i], map_.gains()[i]});
  for (int j = 0; j < set.cols(); ++j)
    add({x[j], move[j], set.lo[j], set.hi[j], map_.gains()[set.rows() + j]});
  const auto falls_at = [&](double t) {
    double slope = 0;
    for (const Term& term : terms)
      slope += term.gain * term.rate * overshoot(term.value + t * term.rate, term.low, term.high);
    return slope < 0;
  };
  if (falls_at(1)) return 1;
  double low = 0, high = 1;
  for (int halving = 0; halving < kMostHalvings; ++halving) {
    const double middle = (low + high) / 2;
    (falls_at(middle) ? low : high) = middle;
  }
  return high;
}

bool SubspaceSweeps::advance(Vector& x, Monitor& monitor) {
  joined_.assign(x.size(), 0);
  std::atomic<bool> abandoned{false};
  const auto must_end = [&] {
    try {
      monitor.poll();
    } catch (...) {
      abandoned = true;
      throw;
    }
    return abandoned || monitor.out_of_time();
  };
  const TeamScope team(shards_for(work_));
  const bool lengthy = work_ > kWorkBetweenPolls;
  for_each_task(length(blocks_), [&](int k, int) {
    if (!anchored_) freeze(k, x, map_.activity());
    if (lengthy && must_end()) {
      std::copy_n(&x[blocks_[k].columns.begin], blocks_[k].columns.size(),
                  &joined_[blocks_[k].columns.begin]);
    } else {
      take_steps(k, x, must_end);
    }
  });
  if (monitor.comm()) monitor.comm()->reduce(joined_);
  const Vector move = difference(joined_, x);
  move_square_ = dot(move, move);
  if (!(move_square_ > 0 && move_square_ < kInfinity)) return false;
  // With one step a round the join is exactly φ. With more, every block corrects the same error.
  const double t = anchored_ || local_steps_ == 1 ? 1 : search_segment(x, move);
  if (t == 1) {
    x.swap(joined_);
  } else {
    add_scaled(t, move, x);
  }
  return true;
}

double SubspaceSweeps::patience() const {
  return std::max(100.0, published_patience(map_.set(), has_successor_) / local_steps_);
}

}  // namespace fejer
