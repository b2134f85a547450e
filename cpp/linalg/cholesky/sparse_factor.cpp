#include "linalg/cholesky/sparse_factor.hpp"

#include <cmath>
#include <optional>

namespace fejer {
namespace {

using std::ptrdiff_t;
using std::size_t;

constexpr double kBlasFlops = 2e8;   // a smaller factorisation gains nothing from loading the BLAS
constexpr double kBlasUpdate = 1e6;  // multiply-adds from which an update is left to it
constexpr int kBlasWidth = 16;       // and columns
constexpr double kWorkPerCheckpoint = 1e6;
constexpr double kWildPivot = 1e100;

}  // namespace

SparseFactor::SparseFactor(const SymmetricPattern& pattern, const Graph& graph,
                           const Elimination& elimination, int positive)
    : layout_(pattern, graph, elimination, positive),
      schedule_(layout_, positive),
      positive_(positive),
      flops_(elimination.flops),
      values_(long_array<double>(layout_.size)),
      pivots_(layout_.order.size()),
      reciprocals_(layout_.order.size()),
      permuted_(layout_.order.size()),
      gathered_(layout_.tallest) {}

int SparseFactor::factor(const double* values, double pivot_floor) {
  const std::vector<Task>& tasks = schedule_.tasks;
  while (length(workspaces_) < std::min(team_size(), length(tasks)))
    workspaces_.push_back({Indices(layout_.order.size()), Indices(layout_.tallest), {}});
  if (tasks.size() == 1) {
    assemble(tasks[0], values, pivot_floor);
    for (int index = 0; index < length(layout_.nodes); ++index)
      factor_node(index, workspaces_[0], nullptr, nullptr);
    return clear_dependent_rows();
  }
  std::optional<Blas> blas;
  if (flops_ >= kBlasFlops * kernels_.reach) blas.emplace();
  Pipeline pipeline(length(layout_.nodes));
  pipeline.run(length(tasks), [&](int task, int thread) {
    pipeline.check();
    assemble(tasks[task], values, pivot_floor);
    const Range run = tasks[task].nodes;
    for (int index = run.begin; index < run.end; ++index) {
      factor_node(index, workspaces_[thread], blas ? &*blas : nullptr,
                  tasks[task].waits ? &pipeline : nullptr);
      pipeline.publish(index);
    }
  });
  return clear_dependent_rows();
}

// Each task fills its own panels, which are then in its cache.
void SparseFactor::assemble(const Task& task, const double* values, double pivot_floor) {
  const Supernode &first = layout_.nodes[task.nodes.begin], &last = layout_.nodes[task.nodes.end - 1];
  double* panels = values_.get() + first.values;
  std::fill(panels, values_.get() + last.values + last.height * last.width, 0.0);
  const Entry* entries = schedule_.entries.data();
  for (int k = task.entries.begin; k < task.entries.end; ++k)
    panels[entries[k].place] = values[entries[k].index];
  for (int j = first.first; j < last.first + last.width; ++j)
    pivots_[j] = j < positive_ ? pivot_floor * values[layout_.diagonal_entries[j]] : 0;
}

inline double SparseFactor::scale_of(const Supernode& source, const Supernode& target) const {
  const double sign = source.first < positive_ && target.first >= positive_ ? 1 : -1;
  return source.width == 1 ? sign * reciprocals_[source.first] : sign;
}

// Left-looking: the target takes the updates of its descendants, and is then factorised.
void SparseFactor::factor_node(int target, Workspace& workspace, const Blas* blas, const Pipeline* pipeline) {
  const Supernode& node = layout_.nodes[target];
  double* panel = values_.get() + node.values;
  if (node.first >= positive_)
    for (size_t k = 0; k < static_cast<size_t>(node.height) * node.width; ++k) panel[k] = -panel[k];

  const Update* update = layout_.updates.data() + layout_.update_starts[target];
  const Update* end = layout_.updates.data() + layout_.update_starts[target + 1];
  bool has_places = false;
  for (double unchecked = 0; update != end; ++update) {
    const Supernode& source = layout_.nodes[update->source];
    if (pipeline) pipeline->await(update->source);
    // Along a chain or a tree a column has one entry left, which falls on the target's diagonal.
    if (source.width == 1 && update->offset + 1 == source.height) {
      const double entry = values_[source.values + update->offset];
      const ptrdiff_t place = layout_.rows[source.rows + update->offset] - node.first;
      panel[place * (node.height + 1)] += scale_of(source, node) * entry * entry;
      continue;
    }
    if (!std::exchange(has_places, true)) {
      const int* rows = layout_.rows.data() + node.rows;
      int* place_of_row = workspace.place_of_row.data();
      for (int i = 0, height = node.height; i < height; ++i) place_of_row[rows[i]] = i;
    }
    if (pipeline) unchecked += 1.0 * update->count * source.width * (source.height - update->offset);
    if (unchecked > kWorkPerCheckpoint) {
      pipeline->check();
      unchecked = 0;
    }
    apply(*update, node, workspace, blas);
  }

  if (node.width > 1)
    return kernels_.factor({panel, node.height, node.width, node.height}, &pivots_[node.first],
                           &reciprocals_[node.first]);
  const double pivot = panel[0], floor = std::exchange(pivots_[node.first], pivot);
  if (pivot > floor && pivot > kLeastPivot && pivot <= kGreatestPivot) {
    reciprocals_[node.first] = 1 / pivot;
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
  const double scale = scale_of(node, target);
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
  const bool large =
      blas && width >= kBlasWidth && 1.0 * height * width * node.width >= kBlasUpdate * kernels_.reach;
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

// Along a path of single columns, as in a banded matrix, each waits for the one before. What it waits for is
// `carried` in a register, and that wait is then most of the cost.
inline void SparseFactor::forward(const Supernode& node, double* x, double* gathered, double& carried) const {
  const double* panel = values_.get() + node.values;
  const int* rows = layout_.rows.data() + node.rows;
  const int height = node.height;
  const double own = x[node.first] -= std::exchange(carried, 0);
  if (node.width == 1) {
    const double reciprocal = reciprocals_[node.first], solved = own * reciprocal;
    const bool leads_on = height > 1 && rows[1] == node.first + 1;
    if (leads_on) carried = panel[1] * reciprocal * own;
    for (int i = 1 + leads_on; i < height; ++i) x[rows[i]] -= panel[i] * solved;
    return;
  }
  const Columns columns{panel, node.width, height};
  if (rows[height - 1] - node.first == height - 1)
    return kernels_.forward(columns, height, &reciprocals_[node.first], x + node.first);
  for (int i = 0; i < height; ++i) gathered[i] = x[rows[i]];
  kernels_.forward(columns, height, &reciprocals_[node.first], gathered);
  for (int i = 0; i < height; ++i) x[rows[i]] = gathered[i];
}

inline void SparseFactor::backward(const Supernode& node, double* x, double* gathered,
                                   double& carried) const {
  const double* panel = values_.get() + node.values;
  const int* rows = layout_.rows.data() + node.rows;
  const int height = node.height;
  if (node.width == 1) {
    const bool leads_on = height > 1 && rows[1] == node.first + 1;
    const double reciprocal = reciprocals_[node.first];
    double rest = x[node.first];
    for (int i = height - 1; i > leads_on; --i) rest -= panel[i] * x[rows[i]];
    x[node.first] = carried =
        leads_on ? rest * reciprocal - panel[1] * reciprocal * carried : rest * reciprocal;
    return;
  }
  const Columns columns{panel, node.width, height};
  if (rows[height - 1] - node.first == height - 1) {
    kernels_.backward(columns, height, &reciprocals_[node.first], x + node.first);
  } else {
    for (int i = 0; i < height; ++i) gathered[i] = x[rows[i]];
    kernels_.backward(columns, height, &reciprocals_[node.first], gathered);
    std::copy_n(gathered, node.width, x + node.first);
  }
  carried = x[node.first];
}

void SparseFactor::solve(double* b) {
  const int n = length(permuted_);
  double* x = permuted_.data();
  for (int j = 0; j < n; ++j) x[j] = b[layout_.order[j]];
  double carried = 0;
  for (const Supernode& node : layout_.nodes) forward(node, x, gathered_.data(), carried);
  for (int j = positive_; j < n; ++j) x[j] = -x[j];
  for (auto node = layout_.nodes.rbegin(); node != layout_.nodes.rend(); ++node)
    backward(*node, x, gathered_.data(), carried);
  for (int j = 0; j < n; ++j) b[layout_.order[j]] = x[j];
}

}  // namespace fejer
