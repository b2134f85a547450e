#include "linalg/sparse_factor.hpp"

#include <cmath>
#include <optional>

namespace fejer {
namespace {

using std::ptrdiff_t;
using std::size_t;

constexpr double kTaskFlops = 1e6;      // a smaller factorisation runs on one thread, without checkpoints
constexpr double kBlasFlops = 5e7;      // a smaller one does not load the BLAS
constexpr double kBlasUpdate = 4e5;     // multiply-adds from which an update is left to it
constexpr double kCheckedUpdate = 1e5;  // and from which it is worth a look at the clock
constexpr double kScatterCost = 12;     // of one entry, in multiply-adds of a blocked product
constexpr double kUpdateCost = 300;
constexpr double kLongestTask = 2e8;
constexpr double kWildPivot = 1e100;

}  // namespace

SparseFactor::SparseFactor(const SymmetricPattern& pattern, const Elimination& elimination, int positive)
    : layout_(pattern, elimination, positive),
      positive_(positive),
      flops_(elimination.flops),
      values_(new double[layout_.size]),
      pivots_(layout_.order.size()),
      reciprocals_(layout_.order.size()),
      permuted_(layout_.order.size()),
      gathered_(layout_.tallest) {
  if (flops_ + kUpdateCost * layout_.updates.size() / kScatterCost >= kTaskFlops) plan_tasks();
}

// Light subtrees come first, since they wait for nothing. The supernodes above them follow one by one, in the
// order in which they could start. The plan ignores the number of threads, and so does the result.
void SparseFactor::plan_tasks() {
  const auto& nodes = layout_.nodes;
  const int count = length(nodes);
  Vector own(count), subtree(count, 0), start(count, 0);
  double total = 0;
  for (int index = 0; index < count; ++index) {
    const Supernode& node = nodes[index];
    double cost = kUpdateCost + 0.5 * node.height * node.width * (node.width + kScatterCost);
    for (size_t u = layout_.update_starts[index]; u < layout_.update_starts[index + 1]; ++u) {
      const auto [source, offset, columns] = layout_.updates[u];
      cost += kUpdateCost + columns * (nodes[source].height - offset - 0.5 * columns) *
                                (nodes[source].width + kScatterCost);
    }
    total += own[index] = cost;
    subtree[index] += cost;
    if (node.parent >= 0) subtree[node.parent] += subtree[index];
  }
  const double light = std::min(total / 64, kLongestTask);
  const auto is_light = [&](int index) { return subtree[index] <= light && nodes[index].first < positive_; };
  Indices heavy;
  double filled = kInfinity;
  bool between_subtrees = true;
  for (int index = 0; index < count; ++index) {
    const int parent = nodes[index].parent;
    if (is_light(index)) {
      if (between_subtrees && filled > light) {
        tasks_.push_back({index, index});
        filled = 0;
      }
      ++tasks_.back().end;
      filled += own[index];
      between_subtrees = parent < 0 || !is_light(parent);
    } else {
      heavy.push_back(index);
      filled = kInfinity;
      if (parent >= 0) start[parent] = std::max(start[parent], start[index] + own[index]);
    }
  }
  std::stable_sort(heavy.begin(), heavy.end(), [&](int a, int b) { return start[a] < start[b]; });
  Indices turn(count, -1);
  for (const int index : heavy) {
    turn[index] = length(tasks_);
    tasks_.push_back({index, index + 1});
    std::sort(layout_.updates.begin() + layout_.update_starts[index],
              layout_.updates.begin() + layout_.update_starts[index + 1],
              [&](const Update& a, const Update& b) {
                return std::pair(turn[a.source], a.source) < std::pair(turn[b.source], b.source);
              });
  }
}

int SparseFactor::factor(const double* values, double pivot_floor) {
  const size_t threads = tasks_.empty() ? 1 : std::min(team_size(), length(tasks_));
  while (workspaces_.size() < threads)
    workspaces_.push_back({Indices(layout_.order.size()), Indices(layout_.tallest), {}});
  assemble(values, pivot_floor);
  if (tasks_.empty()) {
    for (int index = 0; index < length(layout_.nodes); ++index)
      factor_node(index, workspaces_[0], nullptr, nullptr);
  } else {
    factor_in_tasks();
  }
  return clear_dependent_rows();
}

void SparseFactor::assemble(const double* values, double pivot_floor) {
  constexpr size_t kRun = 1 << 17;
  const auto in_runs = [](size_t count, auto&& body) {
    if (count <= kRun) return body(0, count);
    for_each_task(static_cast<int>((count + kRun - 1) / kRun), [&](int run, int) {
      checkpoint();
      body(run * kRun, std::min(count, (run + 1) * kRun));
    });
  };
  double* factor = values_.get();
  in_runs(layout_.size, [&](size_t begin, size_t end) { std::fill(factor + begin, factor + end, 0.0); });
  in_runs(layout_.destinations.size(), [&](size_t begin, size_t end) {
    for (size_t entry = begin; entry < end; ++entry) factor[layout_.destinations[entry]] = values[entry];
  });
  for (int j = 0; j < positive_; ++j) pivots_[j] = pivot_floor * values[layout_.diagonal_entries[j]];
  std::fill(pivots_.begin() + positive_, pivots_.end(), 0.0);
}

void SparseFactor::factor_in_tasks() {
  std::optional<Blas> blas;
  if (flops_ >= kBlasFlops) blas.emplace();
  Pipeline pipeline(length(layout_.nodes));
  pipeline.run(length(tasks_), [&](int task, int thread) {
    pipeline.check();
    const Range run = tasks_[task];
    for (int index = run.begin; index < run.end; ++index) {
      factor_node(index, workspaces_[thread], blas ? &*blas : nullptr, run.size() == 1 ? &pipeline : nullptr);
      pipeline.publish(index);
    }
  });
}

// Left-looking: the target takes the updates of its descendants, and is then factorised.
void SparseFactor::factor_node(int target, Workspace& workspace, const Blas* blas, const Pipeline* pipeline) {
  const Supernode& node = layout_.nodes[target];
  double* panel = values_.get() + node.values;
  if (node.first >= positive_)
    for (size_t k = 0; k < static_cast<size_t>(node.height) * node.width; ++k) panel[k] = -panel[k];

  const Update* update = layout_.updates.data() + layout_.update_starts[target];
  const Update* end = layout_.updates.data() + layout_.update_starts[target + 1];
  if (update != end) {
    const int* rows = layout_.rows.data() + node.rows;
    int* place_of_row = workspace.place_of_row.data();
    for (int i = 0, height = node.height; i < height; ++i) place_of_row[rows[i]] = i;
  }
  for (double unchecked = 0; update != end; ++update) {
    if (pipeline) {
      pipeline->await(update->source);
      const Supernode& source = layout_.nodes[update->source];
      unchecked += 1.0 * update->count * source.width * (source.height - update->offset);
      if (unchecked > 10 * kCheckedUpdate) {
        pipeline->check();
        unchecked = 0;
      }
    }
    apply(*update, node, workspace, blas);
  }

  if (node.width > 1)
    return kernels_.factor({panel, node.height, node.width, node.height}, &pivots_[node.first],
                           &reciprocals_[node.first]);
  const double pivot = panel[0], floor = std::exchange(pivots_[node.first], pivot);
  if (pivot > floor && pivot > kLeastPivot && pivot <= kGreatestPivot) {
    const double reciprocal = reciprocals_[node.first] = 1 / std::sqrt(pivot);
    for (int i = 1; i < node.height; ++i) panel[i] *= reciprocal;
  } else {
    reciprocals_[node.first] = 0;
    std::fill(panel, panel + node.height, 0.0);
  }
}

// target(i, j) −= ± Σₖ source(i, k) source(j, k), over the source's rows from the update's offset down.
inline void SparseFactor::apply(const Update& update, const Supernode& target, Workspace& workspace,
                                const Blas* blas) {
  const Supernode& node = layout_.nodes[update.source];
  const double* source = values_.get() + node.values + update.offset;
  const int* rows = layout_.rows.data() + node.rows + update.offset;
  const int* place_of_row = workspace.place_of_row.data();
  const int height = node.height - update.offset, width = update.count;
  const ptrdiff_t stride = target.height;
  const double scale = node.first < positive_ && target.first >= positive_ ? 1 : -1;
  double* panel = values_.get() + target.values;

  if (node.width == 1 && (width == 1 || height < 8)) {
    for (int j = 0; j < width; ++j) {
      double* column = panel + (rows[j] - target.first) * stride;
      const double multiplier = scale * source[j];
      for (int i = j; i < height; ++i) column[place_of_row[rows[i]]] += multiplier * source[i];
    }
    return;
  }
  const Columns columns{source, node.width, node.height};
  const bool large = blas && width >= 16 && 1.0 * height * width * node.width >= kBlasUpdate;
  const int top = rows[0] - target.first;
  if (place_of_row[rows[height - 1]] - top == height - 1) {  // no gaps, so nothing to scatter
    double* corner = panel + top * stride + top;
    if (!large) return kernels_.add_product(columns, scale, {corner, height, width, stride});
    return blas->trapezoid(height, width, node.width, scale, source, node.height, false, 1, corner,
                           target.height);
  }
  int* places = workspace.places.data();
  for (int i = 0; i < height; ++i) places[i] = place_of_row[rows[i]];
  if (!large) return kernels_.scatter_product(columns, scale, places, {panel, height, width, stride});

  const size_t needed = static_cast<size_t>(height) * width;
  if (workspace.product.size() < needed) workspace.product.resize(needed);
  const double* product = workspace.product.data();
  blas->trapezoid(height, width, node.width, scale, source, node.height, false, 0, workspace.product.data(),
                  height);
  for (int j = 0; j < width; ++j, product += height) {
    double* column = panel + places[j] * stride;
    for (int i = j; i < height; ++i) column[places[i]] += product[i];
  }
}

// A dependent row is multiplied by zero in a solve, which is harmless unless it has overflowed. Its pivot,
// which has taken the squares of its entries, tells.
int SparseFactor::clear_dependent_rows() {
  int dependent = 0;
  bool wild = false;
  for (size_t j = 0; j < reciprocals_.size(); ++j) {
    if (reciprocals_[j] != 0) continue;
    ++dependent;
    wild = wild || !(std::abs(pivots_[j]) < kWildPivot);
  }
  if (!wild) return dependent;
  for (const Supernode& node : layout_.nodes) {
    for (int i = 0; i < node.height; ++i) {
      if (reciprocals_[layout_.rows[node.rows + i]] != 0) continue;
      for (size_t j = 0; j < static_cast<size_t>(node.width); ++j)
        values_[node.values + j * node.height + i] = 0;
    }
  }
  return dependent;
}

inline void SparseFactor::forward(const Supernode& node, double* x, double* gathered) const {
  const double* panel = values_.get() + node.values;
  const int* rows = layout_.rows.data() + node.rows;
  const int height = node.height;
  if (node.width == 1) {
    const double solved = x[node.first] *= reciprocals_[node.first];
    for (int i = 1; i < height; ++i) x[rows[i]] -= panel[i] * solved;
    return;
  }
  const Columns columns{panel, node.width, height};
  if (rows[height - 1] - node.first == height - 1)
    return kernels_.forward(columns, height, &reciprocals_[node.first], x + node.first);
  for (int i = 0; i < height; ++i) gathered[i] = x[rows[i]];
  kernels_.forward(columns, height, &reciprocals_[node.first], gathered);
  for (int i = 0; i < height; ++i) x[rows[i]] = gathered[i];
}

inline void SparseFactor::backward(const Supernode& node, double* x, double* gathered) const {
  const double* panel = values_.get() + node.values;
  const int* rows = layout_.rows.data() + node.rows;
  const int height = node.height;
  if (node.width == 1) {
    double rest = x[node.first];
    for (int i = height - 1; i > 0; --i) rest -= panel[i] * x[rows[i]];
    x[node.first] = rest * reciprocals_[node.first];
    return;
  }
  const Columns columns{panel, node.width, height};
  if (rows[height - 1] - node.first == height - 1)
    return kernels_.backward(columns, height, &reciprocals_[node.first], x + node.first);
  for (int i = 0; i < height; ++i) gathered[i] = x[rows[i]];
  kernels_.backward(columns, height, &reciprocals_[node.first], gathered);
  std::copy_n(gathered, node.width, x + node.first);
}

void SparseFactor::solve(double* b) {
  const int n = length(permuted_);
  double* x = permuted_.data();
  for (int j = 0; j < n; ++j) x[j] = b[layout_.order[j]];
  for (const Supernode& node : layout_.nodes) forward(node, x, gathered_.data());
  for (int j = positive_; j < n; ++j) x[j] = -x[j];
  for (auto node = layout_.nodes.rbegin(); node != layout_.nodes.rend(); ++node)
    backward(*node, x, gathered_.data());
  for (int j = 0; j < n; ++j) b[layout_.order[j]] = x[j];
}

}  // namespace fejer
