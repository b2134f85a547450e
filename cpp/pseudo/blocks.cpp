#include "pseudo/blocks.hpp"

#include <queue>

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/dense_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "linalg/matrix/spread_matrix.hpp"

namespace fejer {
namespace {

// The work of a local step, against one entry.
constexpr double kWorkPerRow = 3, kWorkPerColumn = 3, kWorkPerBlock = 30;
constexpr int kEntriesPerMessage = 1 << 18;

// Calls visit(row, column, value) for each non-zero entry, in order.
template <class Visit>
void visit_entries(const LocalMatrix& matrix, Visit visit) {
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(&matrix)) {
    for (int i = 0; i < dense->rows(); ++i) {
      for (int j = 0; j < dense->cols(); ++j) {
        if (dense->row(i)[j] != 0) visit(i, j, dense->row(i)[j]);
      }
    }
    return;
  }
  const auto& sparse = dynamic_cast<const SparseMatrix&>(matrix);
  for (int i = 0; i < sparse.rows(); ++i) {
    for (int p = sparse.starts()[i]; p < sparse.starts()[i + 1]; ++p)
      visit(i, sparse.columns()[p], sparse.values()[p]);
  }
}

// The same for a matrix of which each rank has some rows. They pass through every rank, a message at a time.
template <class Visit>
void visit_joined(const SpreadMatrix& matrix, Visit visit) {
  const Communicator& comm = *matrix.comm();
  for (int root = 0; root < comm.size(); ++root) {
    Vector message;
    const auto pass_on = [&] {
      comm.broadcast(message, root);
      for (std::size_t k = 0; k < message.size(); k += 3)
        visit(int(message[k]), int(message[k + 1]), message[k + 2]);
      const bool full = length(message) == 3 * kEntriesPerMessage;
      message.clear();
      return full;
    };
    if (root == comm.rank()) {
      visit_entries(*matrix.cell().matrix, [&](int i, int j, double value) {
        message.insert(message.end(), {double(matrix.cell().rows[i]), double(j), value});
        if (length(message) == 3 * kEntriesPerMessage) pass_on();
      });
    }
    while (pass_on()) {
    }
  }
}

// Gives each block in turn, the most laborious first, to the rank that has least so far.
Indices own_blocks(const Vector& work, const Communicator* comm) {
  Indices order = first_indices(length(work)), own;
  std::stable_sort(order.begin(), order.end(), [&](int a, int b) { return work[a] > work[b]; });
  if (!comm) return order;
  using Load = std::pair<double, int>;
  std::priority_queue<Load, std::vector<Load>, std::greater<>> loads;
  for (int rank = 0; rank < comm->size(); ++rank) loads.emplace(0, rank);
  for (const int block : order) {
    const auto [load, rank] = loads.top();
    loads.pop();
    loads.emplace(load + work[block], rank);
    if (rank == comm->rank()) own.push_back(block);
  }
  return own;
}

}  // namespace

Range block_columns(int cols, int index, int count) {
  const auto edge = [&](int k) { return k * (cols / count) + std::min(k, cols % count); };
  return {edge(index), edge(index + 1)};
}

std::vector<Block> deal_blocks(const MatrixPtr& matrix, int count, const Communicator* comm) {
  const LocalMatrixPtr whole = whole_of(matrix);
  const auto* joined = whole ? nullptr : static_cast<const SpreadMatrix*>(matrix.get());
  const int n = matrix->cols();
  Indices block_of(n), last_row(count, -1);
  for (int b = 0; b < count; ++b) {
    const Range columns = block_columns(n, b, count);
    std::fill_n(block_of.begin() + columns.begin, columns.size(), b);
  }
  Vector work(count);
  visit_entries(whole ? *whole : *joined->cell().matrix, [&](int i, int j, double) {
    work[block_of[j]] += std::exchange(last_row[block_of[j]], i) == i ? 1 : 1 + kWorkPerRow;
  });
  if (joined) joined->comm()->reduce(work);
  for (int b = 0; b < count; ++b)
    work[b] += kWorkPerBlock + kWorkPerColumn * block_columns(n, b, count).size();

  std::vector<Block> blocks;
  Indices slot(count, -1);
  for (const int b : own_blocks(work, comm)) {
    slot[b] = length(blocks);
    blocks.push_back({block_columns(n, b, count), {}, nullptr});
  }
  const auto* dense = dynamic_cast<const DenseMatrix*>(whole.get());
  if (dense && 2 * dense->count_nonzeros() > dense->entries()) {
    for (Block& block : blocks) {
      block.rows = dense->every_row();
      block.matrix =
          std::make_shared<DenseMatrix>(dense->rows(), block.columns.size(), [&](int i, double* row) {
            std::copy_n(dense->row(i) + block.columns.begin, block.columns.size(), row);
          });
    }
    return blocks;
  }
  std::vector<CompressedRows> parts(blocks.size());
  const auto keep = [&](int i, int j, double value) {
    const int k = slot[block_of[j]];
    if (k < 0) return;
    CompressedRows& part = parts[k];
    if (blocks[k].rows.empty() || blocks[k].rows.back() != i)
      blocks[k].rows.push_back(i), part.starts.push_back(0);
    part.columns.push_back(j - blocks[k].columns.begin), part.values.push_back(value);
    part.starts.back() = length(part.values);
  };
  whole ? visit_entries(*whole, keep) : visit_joined(*joined, keep);
  for (int k = 0; k < length(blocks); ++k)
    blocks[k].matrix = std::make_shared<SparseMatrix>(blocks[k].columns.size(), std::move(parts[k]));
  return blocks;
}

}  // namespace fejer
