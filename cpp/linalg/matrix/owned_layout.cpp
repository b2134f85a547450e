// Which cell a rank multiplies by when vectors are owned, and how its columns are numbered.
#include <numeric>

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/owned_matrix.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr int kBuckets = 4096;       // of columns, among which the bands of a grid are cut
constexpr double kGridShare = 0.75;  // of the traffic by rows, below which a grid repays its making
constexpr double kMostCellEntries = std::numeric_limits<int>::max();

// A set of columns, at a bit for each.
class ColumnSet {
 public:
  explicit ColumnSet(int cols) : words_(cols / kBits + 1) {}

  void add(int j) { words_[j / kBits] |= std::uint64_t{1} << j % kBits; }

  // In ascending order. Afterwards position() finds a column in that list.
  Indices list() {
    before_.assign(1, 0);
    for (const std::uint64_t word : words_) before_.push_back(before_.back() + __builtin_popcountll(word));
    Indices columns;
    columns.reserve(before_.back());
    for (int word = 0; word < length(words_); ++word) {
      for (std::uint64_t bits = words_[word]; bits != 0; bits &= bits - 1)
        columns.push_back(word * kBits + __builtin_ctzll(bits));
    }
    return columns;
  }

  int position(int j) const {
    return before_[j / kBits] +
           __builtin_popcountll(words_[j / kBits] & ((std::uint64_t{1} << j % kBits) - 1));
  }

 private:
  static constexpr int kBits = 64;

  Array<std::uint64_t> words_;
  Indices before_;
};

ColumnSet columns_of(const Indices& columns, int cols) {
  ColumnSet set(cols);
  for (const int j : columns) set.add(j);
  return set;
}

void sort_each_row(CompressedRows& data) {
  std::vector<std::pair<int, double>> row;
  for (int i = 0; i < data.rows(); ++i) {
    const int first = data.starts[i], count = data.row_length(i);
    if (std::is_sorted(data.columns.data() + first, data.columns.data() + first + count)) continue;
    row.clear();
    for (int p = first; p < first + count; ++p) row.emplace_back(data.columns[p], data.values[p]);
    std::sort(row.begin(), row.end());
    for (int k = 0; k < count; ++k) std::tie(data.columns[first + k], data.values[first + k]) = row[k];
  }
}

// The bands of columns of a grid, cut so that they hold equal shares of the entries.
class Bands {
 public:
  Bands(const Vector& histogram, int bucket_width, int count) : width_(bucket_width) {
    const double total = std::accumulate(histogram.begin(), histogram.end(), 1.0);
    double before = 0;
    for (const double entries : histogram) {
      band_.push_back(static_cast<int>((before + entries / 2) / total * count));
      before += entries;
    }
  }

  int of(int column) const { return band_[column / width_]; }
  int first_column(int band) const {
    return width_ * static_cast<int>(std::lower_bound(band_.begin(), band_.end(), band) - band_.begin());
  }

 private:
  int width_;
  Indices band_;
};

// The rows of the whole matrix that a cell of a grid has entries in, with those entries.
struct Piece {
  Indices rows;
  CompressedRows data;
};

Piece piece_between(const SparseMatrix& A, const Indices& rows, int first_column, int end_column) {
  Piece piece;
  for (int i = 0; i < A.rows(); ++i) {
    for (int p = A.starts()[i]; p < A.starts()[i + 1]; ++p) {
      const int j = A.columns()[p];
      if (j >= first_column && j < end_column)
        piece.data.columns.push_back(j), piece.data.values.push_back(A.values()[p]);
    }
    if (length(piece.data.values) > piece.data.starts.back())
      piece.rows.push_back(rows[i]), piece.data.starts.push_back(length(piece.data.values));
  }
  return piece;
}

// Each run of `width` ranks pools its rows, and each of those ranks takes one band of them.
Piece regrid(const SparseMatrix& A, const Indices& rows, const Bands& bands, int width,
             const Communicator& comm) {
  const int band = comm.rank() % width, first_rank = comm.rank() - band;
  Vector row_counts(comm.size()), entry_counts(comm.size());
  for (int i = 0; i < A.rows(); ++i) {
    for (int p = A.starts()[i], last = -1; p < A.starts()[i + 1]; ++p) {
      const int target = first_rank + bands.of(A.columns()[p]);
      ++entry_counts[target], row_counts[target] += std::exchange(last, target) != target;
    }
  }
  row_counts = comm.all_to_all(row_counts), entry_counts = comm.all_to_all(entry_counts);
  const auto before = [](const Vector& counts, int rank) {
    return static_cast<std::size_t>(std::accumulate(counts.begin(), counts.begin() + rank, 0.0));
  };
  const std::size_t height = before(row_counts, comm.size()), entries = before(entry_counts, comm.size());
  if (entries > kMostCellEntries)
    throw std::invalid_argument(
        "a rank's cell would pass the limit of 2,147,483,647 entries; use more ranks");
  Piece cell{Indices(height), {Indices(height + 1), Indices(entries), Vector(entries)}};
  for (int shift = 0; shift < width; ++shift) {  // a piece at a time, to spare memory
    const int to = (band + shift) % width, target = first_rank + to;
    const int source = first_rank + (band + width - shift) % width;
    const Piece piece = piece_between(A, rows, bands.first_column(to), bands.first_column(to + 1));
    const std::size_t row = before(row_counts, source), entry = before(entry_counts, source);
    const std::size_t row_count = row_counts[source], entry_count = entry_counts[source];
    int* const ends = cell.data.starts.data() + row + 1;
    comm.exchange({{target, piece.rows.data(), piece.rows.size()},
                   {target, piece.data.starts.data() + 1, piece.rows.size()},
                   {target, piece.data.columns.data(), piece.data.columns.size()},
                   {target, piece.data.values.data(), piece.data.values.size()}},
                  {{source, cell.rows.data() + row, row_count},
                   {source, ends, row_count},
                   {source, cell.data.columns.data() + entry, entry_count},
                   {source, cell.data.values.data() + entry, entry_count}});
    for (std::size_t k = 0; k < row_count; ++k) ends[k] += static_cast<int>(entry);
  }
  return cell;
}

// The pieces of several polyhedra that were stacked come rank by rank, not in the order of their rows.
void sort_rows(Piece& piece) {
  if (std::is_sorted(piece.rows.begin(), piece.rows.end())) return;
  Indices order = first_indices(length(piece.rows));
  std::sort(order.begin(), order.end(), [&](int a, int b) { return piece.rows[a] < piece.rows[b]; });
  Piece sorted;
  for (const int k : order) {
    const auto append = [&](const auto& from, auto& to) {
      to.insert(to.end(), from.begin() + piece.data.starts[k], from.begin() + piece.data.starts[k + 1]);
    };
    append(piece.data.columns, sorted.data.columns), append(piece.data.values, sorted.data.values);
    sorted.rows.push_back(piece.rows[k]), sorted.data.starts.push_back(length(sorted.data.values));
  }
  piece = std::move(sorted);
}

// The cell of the grid with the fewest ghosts, if it has far fewer than the rows as they are. Collective.
std::optional<Piece> quieter_piece(const SpreadMatrix& matrix, const SparseMatrix& own) {
  const Communicator& comm = *matrix.comm();
  const int ranks = comm.size(), bucket_width = matrix.cols() / kBuckets + 1;
  double touched = length(columns_of(own.columns(), matrix.cols()).list());
  comm.combine(&touched, 1, 0);
  const double by_rows = touched - matrix.cols();  // too few if some columns are empty
  if (by_rows <= std::min(matrix.rows(), matrix.cols()) / 4.0) return std::nullopt;

  Vector histogram(kBuckets);
  for (const int j : own.columns()) ++histogram[j / bucket_width];
  comm.reduce(histogram);
  double least = kGridShare * by_rows;
  int best = 1;
  for (int width = 2; width <= ranks; ++width) {
    if (ranks % width != 0) continue;
    const Bands bands(histogram, bucket_width, width);
    double ghosts = std::min(by_rows, double(matrix.cols()) * (ranks / width - 1)) / ranks;
    for (int i = 0; i < own.rows(); ++i) {
      for (int p = own.starts()[i] + 1; p < own.starts()[i + 1]; ++p)
        ghosts += bands.of(own.columns()[p]) != bands.of(own.columns()[p - 1]);
    }
    comm.combine(&ghosts, 1, 0);
    if (ghosts < least) least = ghosts, best = width;
  }
  if (best == 1) return std::nullopt;
  Piece piece = regrid(own, matrix.cell().rows, Bands(histogram, bucket_width, best), best, comm);
  sort_rows(piece);
  return piece;
}

// Numbers the columns by their slots. `columns` holds at least those of the piece.
OwnedMatrixPtr own_piece(const SpreadMatrix& matrix, Piece piece, ColumnSet columns) {
  const auto mail = std::make_shared<Vector>();
  const auto rows = std::make_shared<Halo>(matrix.comm(), matrix.rows(), piece.rows, false, mail);
  Indices slots = columns.list();
  const auto halo = std::make_shared<Halo>(matrix.comm(), matrix.cols(), slots, true, mail);
  for (int& j : piece.data.columns) j = slots[columns.position(j)];
  sort_each_row(piece.data);
  const auto cell = std::make_shared<SparseMatrix>(halo->slots(), std::move(piece.data));
  cell->forget_row_norms();
  return std::make_shared<OwnedMatrix>(matrix.comm(), cell, rows, halo, matrix.entries(),
                                       rows->own_of(matrix.row_norms()));
}

}  // namespace

OwnedMatrixPtr own_cells(const SpreadMatrix& matrix) {
  const Cell& cell = matrix.cell();
  const bool is_blank = cell.matrix->entries() == 0;
  const SparseMatrix* sparse = dynamic_cast<const SparseMatrix*>(cell.matrix.get());
  double any_dense = !sparse && !is_blank;
  matrix.comm()->combine(&any_dense, 0, 1);
  const SparseMatrix blank(matrix.cols(), {Indices(is_blank ? cell.rows.size() + 1 : 1), {}, {}});
  if (is_blank) sparse = &blank;

  std::optional<Piece> piece;
  if (any_dense == 0 && matrix.layout() == Layout::automatic && matrix.has_whole_rows())
    piece = quieter_piece(matrix, *sparse);
  if (!piece && sparse) {
    piece = {cell.rows, {}};
    sparse->append_to(piece->data, cell.first_column);
  }
  if (piece) {
    ColumnSet columns = columns_of(piece->data.columns, matrix.cols());
    return own_piece(matrix, std::move(*piece), std::move(columns));
  }
  return own_whole_cells(matrix, cell, matrix.comm());
}

OwnedMatrixPtr own_whole_cells(const Matrix& matrix, const Cell& cell, const CommunicatorPtr& comm) {
  Indices rows = cell.rows, columns = first_indices(cell.matrix->cols());
  for (int& j : columns) j += cell.first_column;
  const auto mail = std::make_shared<Vector>();
  const auto row_halo = std::make_shared<Halo>(comm, matrix.rows(), rows, false, mail);
  const auto column_halo = std::make_shared<Halo>(comm, matrix.cols(), columns, false, mail);
  return std::make_shared<OwnedMatrix>(comm, cell.matrix, row_halo, column_halo, matrix.entries(),
                                       row_halo->own_of(matrix.row_norms()));
}

}  // namespace fejer
