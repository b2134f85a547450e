#include "pseudo/subspace.hpp"

#include <mutex>
#include <numeric>

#include "engine/engine.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/batch.hpp"

namespace fejer {
namespace {

constexpr int kRun = 256;
constexpr double kWorkBetweenPolls = 1e6;
constexpr int kMostSearchSteps = 60;
constexpr double kStepsBeforeReview = 200;  // of each block: dealing again costs as much as a few dozen
constexpr double kLeastTimed = 0.05;        // seconds of work, below which a rank's speed is mere noise
constexpr double kWorthDealing = 0.8;       // of the slowest rank's time, that a new dealing must promise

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
    return proves_empty(problem_.set, certificate, tol_);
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

SubspaceSweeps::SubspaceSweeps(FejerMap& map, const Polyhedron& whole, const Dealing& dealt, int local_steps,
                               bool has_successor)
    : map_(map),
      whole_(whole),
      dealt_(dealt),
      blocks_(dealt.blocks),
      local_steps_(local_steps),
      has_successor_(has_successor),
      next_review_(static_cast<std::int64_t>(1 + kStepsBeforeReview / local_steps)) {
  const Vector& gains = by_slot(map_.gains());
  for (const Block& block : blocks_) {
    Slice& slice = slices_.emplace_back();
    slice.lower = slice.upper = slice.gains = picked(gains, block.slots);
    work_ += block.work() * local_steps_;
  }
}

const Vector& SubspaceSweeps::by_slot(const Vector& own) {
  if (!dealt_.matrix)
    return dealt_.rows.size() == whole_.lower.size() ? own : slots_ = picked(own, dealt_.rows);
  dealt_.matrix->row_halo().fetch(own, slots_);
  return slots_;
}

void SubspaceSweeps::freeze(int k, const double* x, const Vector& activity) {
  const Block& block = blocks_[k];
  Slice& slice = slices_[k];
  const LocalMatrix& A = *block.matrix;
  A.dot_rows(A.every_row().data(), A.rows(), x, slice.upper.data());
  for (int r = 0; r < A.rows(); ++r) {
    const int slot = block.slots[r], i = dealt_.rows[slot];
    const double frozen = activity[slot] - slice.upper[r];
    slice.lower[r] = whole_.lower[i] - frozen;
    slice.upper[r] = whole_.upper[i] - frozen;
  }
}

Status SubspaceSweeps::anchor(const Vector& start, double tol, Monitor& monitor, Vector& certificate) {
  anchored_ = true;
  const OwnedScope whole_vectors(nullptr);
  Polyhedron set = whole_;
  const LocalMatrixPtr whole = whole_of(set.A);
  if (whole) set.A = whole;
  Indices slot(set.cols(), -1);  // of the own block that begins at a column
  for (int k = 0; k < length(blocks_); ++k) slot[blocks_[k].columns.begin] = k;
  std::vector<Engine> engines(team_size());
  Status worst = Status::optimal;
  std::mutex lock;
  // Where no rank has the whole matrix, all must find every anchor together.
  const auto find = [&](int part, int thread, Monitor& own) {
    const Range columns = whole ? blocks_[part].columns : block_columns(set.cols(), part, dealt_.count);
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
      if (slot[columns.begin] >= 0)
        freeze(slot[columns.begin], &judge.anchor[columns.begin], picked(activity, dealt_.rows));
    }
    const std::lock_guard<std::mutex> guard(lock);
    worst = std::max(worst, status);
    if (status == Status::infeasible) certificate = std::move(judge.certificate);
  };
  const Counts counts = for_each_part(whole ? length(blocks_) : dealt_.count, monitor,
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
  const int width = A.cols(), height = A.rows(), first = block.columns.begin - dealt_.first_column;
  const int* rows = A.every_row().data();
  const double *lower = slices_[k].lower.data(), *upper = slices_[k].upper.data(),
               *gains = slices_[k].gains.data();
  const double *lo = &set.lo[first], *hi = &set.hi[first], *bound_gains = &map_.gains()[set.rows() + first];
  thread_local Vector scratch;
  scratch.assign(2 * std::size_t(width), 0);
  double *point = scratch.data(), *pull = point + width, values[kRun];
  std::copy_n(&x[first], width, point);
  const int period = static_cast<int>(1 + kWorkBetweenPolls / (A.entries() + height + width));
  const double step_work = block.work();
  double work_done = 0;
  for (int step = 0, until_poll = period; step < local_steps_; ++step) {
    work_done += step_work;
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
  slices_[k].work_done += work_done;
  std::copy_n(point, width, &joined_[first]);
}

// The least t in [0, 1] at which Σαv² of x + t·move is least. Its slope is piecewise linear and never
// falls, so Newton's method within a bracket needs few steps, each of which is a meeting of the ranks.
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
  double t = 0, low = 0, high = kInfinity, first_slope = 0;
  for (int step = 0; step < kMostSearchSteps; ++step) {
    double sums[2] = {};
    for (const Term& term : terms) {
      const double beyond = overshoot(term.value + t * term.rate, term.low, term.high);
      sums[0] += term.gain * term.rate * beyond;
      sums[1] += beyond != 0 ? term.gain * term.rate * term.rate : 0;
    }
    combine_owned(sums, 2, 0);
    const auto [slope, curvature] = sums;
    if (step == 0) first_slope = slope;
    if (std::abs(slope) <= kEpsilon * std::abs(first_slope)) break;
    (slope < 0 ? low : high) = t;
    const double newton = std::min(1.0, t - slope / curvature);
    if (std::abs(newton - t) <= 4 * kEpsilon * t || !(low < high)) break;
    t = newton > low && newton < high ? newton : (low + std::min(high, 1.0)) / 2;
  }
  return t;
}

bool SubspaceSweeps::advance(Vector& x, Monitor& monitor) {
  joined_ = x;
  const Vector& activity = anchored_ ? slots_ : by_slot(map_.activity());
  const double started = monitor.seconds();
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
  const char* const phase = monitor.log().enter("local steps");
  for_each_task(length(blocks_), [&](int k, int) {
    if (!anchored_) freeze(k, &x[blocks_[k].columns.begin - dealt_.first_column], activity);
    if (!lengthy || !must_end()) take_steps(k, x, must_end);
  });
  monitor.log().enter(phase);
  seconds_ += monitor.seconds() - started, ++rounds_;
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

// Blocks that have settled take fewer steps, and a rank may be slower than the rest. Anchors are too dear to
// find again.
bool SubspaceSweeps::is_lopsided() {
  if (!dealt_.matrix || anchored_ || rounds_ < next_review_) return false;
  next_review_ = 2 * rounds_;
  const Communicator& comm = *dealt_.matrix->comm();
  Vector work(dealt_.count + comm.size());
  const int first = dealt_.edges[comm.rank()];
  Indices order = first_indices(length(blocks_));
  std::sort(order.begin(), order.end(),
            [&](int a, int b) { return blocks_[a].columns.begin < blocks_[b].columns.begin; });
  for (int k = 0; k < length(order); ++k) work[first + k] = std::exchange(slices_[order[k]].work_done, 0);
  work[dealt_.count + comm.rank()] = std::exchange(seconds_, 0);
  comm.reduce(work);
  const Vector seconds = slice(work, dealt_.count, comm.size());
  work.resize(dealt_.count);

  const auto load = [&](const Indices& edges, int rank) {
    return std::accumulate(work.begin() + edges[rank], work.begin() + edges[rank + 1], 0.0);
  };
  Vector speeds(comm.size());
  for (int rank = 0; rank < comm.size(); ++rank)
    speeds[rank] = seconds[rank] > kLeastTimed ? load(dealt_.edges, rank) / seconds[rank] : 0;
  const double fastest = std::max(1.0, *std::max_element(speeds.begin(), speeds.end()));
  std::replace(speeds.begin(), speeds.end(), 0.0, fastest);
  const auto longest = [&](const Indices& edges) {
    double time = 0;
    for (int rank = 0; rank < comm.size(); ++rank) time = std::max(time, load(edges, rank) / speeds[rank]);
    return time;
  };
  better_edges_ = even_edges(work, speeds);
  return longest(better_edges_) < kWorthDealing * longest(dealt_.edges);
}

double SubspaceSweeps::patience() const {
  return std::max(100.0, published_patience(whole_, has_successor_) / local_steps_);
}

}  // namespace fejer
