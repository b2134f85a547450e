// Which rank holds what.
#include <numeric>
#include <stdexcept>

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/entries.hpp"
#include "linalg/matrix/spread_matrix.hpp"
#include "parallel/fingerprint.hpp"
#include "parallel/team.hpp"

namespace fejer {
namespace {

// Rows, unless there are too few to go round: a cut across a row shortens the runs that the kernels work on.
Layout choose_layout(const Matrix& A, int ranks) {
  constexpr int kLeastShare = 8;
  if (A.rows() >= kLeastShare * ranks) return Layout::rows;
  if (A.cols() >= kLeastShare * ranks) return Layout::columns;
  return Layout::cells;
}

// The number of bands of rows in the grid. For cells the grid is as square as the number of ranks allows.
int grid_height(const Matrix& A, Layout layout, int ranks) {
  if (layout == Layout::automatic) layout = choose_layout(A, ranks);
  if (layout != Layout::cells) return layout == Layout::rows ? ranks : 1;
  int shorter = static_cast<int>(std::sqrt(ranks));
  while (ranks % shorter != 0) --shorter;
  return A.rows() >= A.cols() ? ranks / shorter : shorter;
}

// A run of rows with an equal share of the entries.
Range band_of_rows(const SparseMatrix& A, int band, int bands) {
  const auto edge = [&](int k) {
    const double wanted = (A.entries() + A.rows()) * k / bands;
    const int* starts = A.starts().data();
    const auto before = [&](const int& start) { return double(start) + (&start - starts) < wanted; };
    return static_cast<int>(std::partition_point(starts, starts + A.rows(), before) - starts);
  };
  return {edge(band), edge(band + 1)};
}

Indices listed(Range range) {
  Indices indices(range.size());
  std::iota(indices.begin(), indices.end(), range.begin);
  return indices;
}

Cell cut(const LocalMatrix& whole, Layout layout, int rank, int ranks) {
  const int height = grid_height(whole, layout, ranks), width = ranks / height;
  const Range columns = share(whole.cols(), rank % width, width);
  if (const auto* dense = dynamic_cast<const DenseMatrix*>(&whole)) {
    const Range rows = share(whole.rows(), rank / width, height);
    const auto copy = [&](int i, double* row) {
      std::copy_n(dense->row(rows.begin + i) + columns.begin, columns.size(), row);
    };
    return {std::make_shared<DenseMatrix>(rows.size(), columns.size(), copy), listed(rows), columns.begin};
  }
  const auto& sparse = dynamic_cast<const SparseMatrix&>(whole);
  const Range rows = band_of_rows(sparse, rank / width, height);
  CompressedRows kept;
  for (int i = rows.begin; i < rows.end; ++i) {
    for (int p = sparse.starts()[i]; p < sparse.starts()[i + 1]; ++p) {
      const int j = sparse.columns()[p];
      if (j < columns.begin || j >= columns.end) continue;
      kept.columns.push_back(j - columns.begin), kept.values.push_back(sparse.values()[p]);
    }
    kept.starts.push_back(length(kept.values));
  }
  return {std::make_shared<SparseMatrix>(columns.size(), std::move(kept)), listed(rows), columns.begin};
}

const SpreadMatrix* as_spread(const MatrixPtr& matrix) {
  return dynamic_cast<const SpreadMatrix*>(matrix.get());
}

}  // namespace

LocalMatrixPtr whole_of(const MatrixPtr& matrix) {
  const SpreadMatrix* cells = as_spread(matrix);
  return cells ? cells->whole() : std::dynamic_pointer_cast<const LocalMatrix>(matrix);
}

std::uint64_t fingerprint(const MatrixPtr& matrix) {
  const LocalMatrixPtr whole = whole_of(matrix);
  const Cell* cell = whole ? nullptr : &as_spread(matrix)->cell();
  const Indices& rows = whole ? whole->every_row() : cell->rows;
  std::uint64_t sum = 0;
  visit_entries(whole ? *whole : *cell->matrix, [&](int i, int j, double value) {
    sum += fingerprint(std::uint64_t(rows[i]) << 32 | j, value);
  });
  return sum;
}

MatrixPtr spread(const LocalMatrixPtr& whole, const CommunicatorPtr& comm, Layout layout) {
  if (comm->size() == 1) return whole;
  return std::make_shared<SpreadMatrix>(comm, layout, whole, cut(*whole, layout, comm->rank(), comm->size()),
                                        whole->cols(), whole->entries(), whole->row_norms());
}

std::shared_ptr<SpreadMatrix> join_rows(const LocalMatrixPtr& own, const CommunicatorPtr& comm) {
  Vector sizes(comm->size() + 1);  // the rows of each rank, and then all entries
  sizes[comm->rank()] = own->rows(), sizes.back() = own->entries();
  comm->reduce(sizes);
  const double rows = std::accumulate(sizes.begin(), sizes.end() - 1, 0.0);
  if (rows > 1 << 30) throw std::invalid_argument("the ranks hold more than 1,073,741,824 rows in all");
  const int first = static_cast<int>(std::accumulate(sizes.begin(), sizes.begin() + comm->rank(), 0.0));
  Vector norms(static_cast<std::size_t>(rows));
  std::copy(own->row_norms().begin(), own->row_norms().end(), norms.begin() + first);
  comm->all_gather(norms.data(), Indices(sizes.begin(), sizes.end() - 1));
  return std::make_shared<SpreadMatrix>(comm, Layout::automatic, nullptr,
                                        Cell{own, listed({first, first + own->rows()}), 0}, own->cols(),
                                        sizes.back(), std::move(norms));
}

MatrixPtr stack_spread(const std::vector<Band>& bands, int cols) {
  const auto found =
      std::find_if(bands.begin(), bands.end(), [](const Band& band) { return as_spread(band.matrix); });
  const SpreadMatrix& model = *as_spread(found->matrix);
  const bool all_whole = std::all_of(bands.begin(), bands.end(),
                                     [](const Band& band) { return whole_of(band.matrix) != nullptr; });
  const int rank = model.comm()->rank(), ranks = model.comm()->size();
  const Layout layout = all_whole ? model.layout() : Layout::automatic;

  std::vector<Band> wholes, cells;
  Indices own_rows;
  Vector norms;
  double entries = 0;
  for (int k = 0; k < length(bands); ++k) {
    const auto& [matrix, first_column] = bands[k];
    const LocalMatrixPtr whole = whole_of(matrix);
    const Cell cell =
        whole ? cut(*whole, all_whole ? layout : Layout::rows, rank, ranks) : as_spread(matrix)->cell();
    wholes.push_back({whole, first_column});
    cells.push_back({cell.matrix, first_column + cell.first_column});
    for (const int i : cell.rows) own_rows.push_back(length(norms) + i);
    norms = joined(std::move(norms), matrix->row_norms());
    entries += matrix->entries();
  }
  return std::make_shared<SpreadMatrix>(
      model.comm(), layout, all_whole ? whole_of(stack(wholes, cols)) : nullptr,
      Cell{whole_of(stack(cells, cols)), std::move(own_rows), 0}, cols, entries, std::move(norms));
}

}  // namespace fejer
