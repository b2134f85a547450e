#include "linalg/matrix/local_matrix.hpp"

#include "linalg/cholesky/dense_factor.hpp"
#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

constexpr int kLongestRun = 256;
constexpr double kEntriesPerRun = 3000;  // a run is used twice, so it should stay in the nearest cache
// Past this, x and the sum are too long to share a cache, and must take turns.
constexpr int kCachedColumns = 65'536;
constexpr double kSmallMatrix =
    4000;  // below this many entries, compressed rows win by the presolve that they allow

}  // namespace

LocalMatrix::LocalMatrix(int rows, int cols, double entries)
    : Matrix(rows, cols, entries), every_row_(first_indices(rows)) {}

void LocalMatrix::reduce_rows(const Indices& listed, int width, double* total,
                              FunctionRef<void(const int*, int, double*)> visit) const {
  const double per_row = 1 + entries() / std::max(1, rows());
  const bool take_turns = cols() > kCachedColumns && per_row < kEntriesPerRun;
  const int run =
      take_turns ? rows() : static_cast<int>(clip(kEntriesPerRun / per_row, 4, kLongestRun)) / 4 * 4;
  const int shards = shards_for(per_row * length(listed) - width);
  thread_local Vector spare;
  const std::size_t padded = width + 16;  // keeps the threads off each other's cache lines
  spare.resize(std::max(spare.size(), (shards - 1) * padded));
  double* const others = spare.data();
  for_each_shard(shards, [&](int shard) {
    double* sums = shard == 0 ? total : others + (shard - 1) * padded;
    std::fill_n(sums, width, 0.0);
    const Range part = share(length(listed), shard, shards);
    for (int k = part.begin; k < part.end; k += run) visit(&listed[k], std::min(run, part.end - k), sums);
  });
  if (shards == 1 || width == 0) return;
  for_each_range(width, width, [&](Range part) {
    for (int shard = 1; shard < shards; ++shard) {
      kernels().axpy(1, others + (shard - 1) * padded + part.begin, total + part.begin, part.size());
    }
  });
}

void LocalMatrix::multiply(const Vector& x, Vector& out) const {
  out.resize(rows());
  for_each_range(rows(), entries(), [&](Range part) {
    dot_rows(every_row_.data() + part.begin, part.size(), x.data(), out.data() + part.begin);
  });
}

void LocalMatrix::multiply_transposed(const Vector& weights, Vector& out) const {
  out.resize(cols());
  reduce_rows(every_row_, cols(), out.data(),
              [&](const int* run, int count, double* sums) { add_rows(run, count, &weights[*run], sums); });
}

void LocalMatrix::sweep(const Indices& listed, const Vector& x, RowRule rule, Vector& sum) const {
  sum.resize(cols());
  reduce_rows(listed, cols(), sum.data(), [&](const int* run, int count, double* sums) {
    double few[kLongestRun];
    Vector many(count > kLongestRun ? count : 0);
    double* values = many.empty() ? few : many.data();
    dot_rows(run, count, x.data(), values);
    rule(run, count, values);
    add_rows(run, count, values, sums);
  });
}

void LocalMatrix::measure(const Vector& x, const Vector& multipliers, Products& out) const {
  const bool forward = !x.empty() || cols() == 0, backward = !multipliers.empty() || rows() == 0;
  if (forward) out.activity.resize(rows()), out.activity_magnitude.resize(rows());
  if (backward) out.pull.resize(2 * std::size_t(cols()));
  reduce_rows(every_row_, backward ? 2 * cols() : 0, out.pull.data(),
              [&](const int* run, int count, double* sums) {
                if (forward)
                  dot_rows(run, count, x.data(), &out.activity[*run], &out.activity_magnitude[*run]);
                if (backward) add_rows(run, count, &multipliers[*run], sums, sums + cols());
              });
  if (!backward) return;
  out.pull_magnitude.assign(out.pull.begin() + cols(), out.pull.end());
  out.pull.resize(cols());
}

void LocalMatrix::add_column_gram(const Vector& row_weights, double* gram) const {
  add_column_gram_at(row_weights.data(), gram, cols());
}

void LocalMatrix::add_row_gram(const Indices& listed, const Vector& column_weights, double* gram) const {
  Indices used;
  Vector roots;
  for (int j = 0; j < cols(); ++j) {
    if (column_weights[j] > 0) used.push_back(j), roots.push_back(std::sqrt(column_weights[j]));
  }
  if (used.empty() || listed.empty()) return;
  const std::size_t width = used.size();
  thread_local Vector packed;
  packed.resize(std::max(packed.size(), width * listed.size()));
  double* const rows_out = packed.data();
  for_each_range(length(listed), double(length(listed)) * cols(), [&](Range part) {
    Vector row(cols());
    const double one = 1;
    for (int k = part.begin; k < part.end; ++k) {
      std::fill(row.begin(), row.end(), 0.0);
      add_rows(&listed[k], 1, &one, row.data());
      for (std::size_t j = 0; j < width; ++j) rows_out[k * width + j] = roots[j] * row[used[j]];
    }
  });
  add_inner_products(rows_out, length(listed), length(used), length(used), gram);
  if (packed.size() > 4'000'000) Vector().swap(packed);
}

std::shared_ptr<const SparseMatrix> LocalMatrix::sparse_form() const {
  if (entries() > kSmallMatrix && count_nonzeros() > kSparseShare * rows() * cols()) return nullptr;
  CompressedRows compressed;
  append_to(compressed, 0);
  return std::make_shared<SparseMatrix>(cols(), std::move(compressed));
}

}  // namespace fejer
