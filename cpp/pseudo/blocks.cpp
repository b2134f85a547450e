#include "pseudo/blocks.hpp"

#include <numeric>

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/entries.hpp"
#include "parallel/log.hpp"

namespace fejer {
namespace {

// The work of a local step, against one entry.
constexpr double kWorkPerRow = 3, kWorkPerColumn = 3, kWorkPerBlock = 30;

int block_of(int column, int cols, int count) {
  const int shorter = cols / count, in_longer = cols % count * (shorter + 1);
  return column < in_longer ? column / (shorter + 1) : cols % count + (column - in_longer) / shorter;
}

// Some rows of a matrix, of which add() gets the entries in order.
struct RowsMet {
  Indices rows;
  CompressedRows data;

  void add(int row, int column, double value) {
    if (rows.empty() || rows.back() != row) rows.push_back(row), data.starts.push_back(0);
    data.columns.push_back(column), data.values.push_back(value);
    data.starts.back() = length(data.values);
  }
};

// The entries of joined rows that lie in this rank's columns. Each goes straight to the rank that needs it.
RowsMet own_columns_of(const SpreadMatrix& matrix, const Indices& column_edges) {
  const Communicator& comm = *matrix.comm();
  std::vector<Indices> places(comm.size());
  std::vector<Vector> values(comm.size()), arrived(comm.size());
  visit_entries(*matrix.cell().matrix, [&](int i, int j, double value) {
    const auto rank =
        std::upper_bound(column_edges.begin(), column_edges.end(), j) - column_edges.begin() - 1;
    places[rank].insert(places[rank].end(), {matrix.cell().rows[i], j - column_edges[rank]});
    values[rank].push_back(value);
  });
  places = comm.all_to_all(places);
  Messages sent, received;
  for (int rank = 0; rank < comm.size(); ++rank) {
    arrived[rank].resize(places[rank].size() / 2);
    sent.emplace_back(rank, values[rank].data(), values[rank].size());
    received.emplace_back(rank, arrived[rank].data(), arrived[rank].size());
  }
  comm.exchange(sent, received);
  RowsMet met;
  for (int rank = 0; rank < comm.size(); ++rank) {
    for (std::size_t k = 0; k < arrived[rank].size(); ++k)
      met.add(places[rank][2 * k], places[rank][2 * k + 1], arrived[rank][k]);
  }
  return met;
}

LocalMatrixPtr dense_columns(const DenseMatrix& dense, int first, int count) {
  return std::make_shared<DenseMatrix>(
      dense.rows(), count, [&](int i, double* row) { std::copy_n(dense.row(i) + first, count, row); });
}

// The columns from `column_edges[rank]` on, with the rows that meet them.
Cell own_cell(const MatrixPtr& matrix, const Indices& column_edges, int rank) {
  const LocalMatrixPtr whole = whole_of(matrix);
  const int first = column_edges[rank], width = column_edges[rank + 1] - first;
  if (whole && width == whole->cols()) return {whole, whole->every_row(), first};
  const auto* dense = dynamic_cast<const DenseMatrix*>(whole.get());
  if (dense && width > 0 && 2 * dense->count_nonzeros() > dense->entries())
    return {dense_columns(*dense, first, width), whole->every_row(), first};
  RowsMet met;
  if (whole) {
    visit_entries(*whole, [&](int i, int j, double value) {
      if (j >= first && j < first + width) met.add(i, j - first, value);
    });
  } else {
    met = own_columns_of(static_cast<const SpreadMatrix&>(*matrix), column_edges);
  }
  return {std::make_shared<SparseMatrix>(width, std::move(met.data)), std::move(met.rows), first};
}

void cut_into_blocks(const Cell& cell, int cols, int count, Range own, std::vector<Block>& blocks) {
  for (int b = own.begin; b < own.end; ++b) blocks.push_back({block_columns(cols, b, count), {}, nullptr});
  const auto* dense = dynamic_cast<const DenseMatrix*>(cell.matrix.get());
  if (dense && 2 * dense->count_nonzeros() > dense->entries()) {
    for (Block& block : blocks) {
      block.slots = dense->every_row();
      block.matrix = dense_columns(*dense, block.columns.begin - cell.first_column, block.columns.size());
    }
    return;
  }
  std::vector<RowsMet> parts(blocks.size());
  visit_entries(*cell.matrix, [&](int slot, int j, double value) {
    const int column = cell.first_column + j, k = block_of(column, cols, count) - own.begin;
    parts[k].add(slot, column - blocks[k].columns.begin, value);
  });
  for (int k = 0; k < length(blocks); ++k) {
    blocks[k].slots = std::move(parts[k].rows);
    blocks[k].matrix = std::make_shared<SparseMatrix>(blocks[k].columns.size(), std::move(parts[k].data));
  }
}

}  // namespace

double Block::work() const {
  return matrix->entries() + kWorkPerRow * length(slots) + kWorkPerColumn * columns.size() + kWorkPerBlock;
}

Range block_columns(int cols, int index, int count) {
  const auto edge = [&](int k) { return k * (cols / count) + std::min(k, cols % count); };
  return {edge(index), edge(index + 1)};
}

Vector block_work(const MatrixPtr& matrix, int count) {
  const LocalMatrixPtr whole = whole_of(matrix);
  const auto* joined = whole ? nullptr : static_cast<const SpreadMatrix*>(matrix.get());
  Indices last_row(count, -1);
  Vector work(count);
  visit_entries(whole ? *whole : *joined->cell().matrix, [&](int i, int j, double) {
    const int b = block_of(j, matrix->cols(), count);
    work[b] += std::exchange(last_row[b], i) == i ? 1 : 1 + kWorkPerRow;
  });
  if (joined) joined->comm()->reduce(work);
  for (int b = 0; b < count; ++b)
    work[b] += kWorkPerBlock + kWorkPerColumn * block_columns(matrix->cols(), b, count).size();
  return work;
}

Indices even_edges(const Vector& work, const Vector& speeds) {
  double work_left = std::accumulate(work.begin(), work.end(), 0.0);
  double speed_left = std::accumulate(speeds.begin(), speeds.end(), 0.0);
  Indices edges{0};
  for (const double speed : speeds) {
    int end = edges.back();
    for (double due = work_left * speed / speed_left; end < length(work) && work[end] / 2 <= due; ++end)
      due -= work[end], work_left -= work[end];
    speed_left -= speed;
    edges.push_back(end);
  }
  edges.back() = length(work);
  return edges;
}

Dealing deal_blocks(const MatrixPtr& matrix, Indices edges, const CommunicatorPtr& comm) {
  const Phase phase("dealing");
  Dealing dealt;
  const int rank = comm ? comm->rank() : 0, count = dealt.count = edges.back();
  Indices column_edges;
  for (const int b : edges) column_edges.push_back(block_columns(matrix->cols(), b, count).begin);
  Cell cell = own_cell(matrix, column_edges, rank);
  cut_into_blocks(cell, matrix->cols(), count, {edges[rank], edges[rank + 1]}, dealt.blocks);
  std::stable_sort(dealt.blocks.begin(), dealt.blocks.end(),
                   [](const Block& a, const Block& b) { return a.work() > b.work(); });
  if (comm && comm->size() > 1) dealt.matrix = own_whole_cells(*matrix, cell, comm);
  dealt.edges = std::move(edges), dealt.first_column = cell.first_column, dealt.rows = std::move(cell.rows);
  return dealt;
}

}  // namespace fejer
