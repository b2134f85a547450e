#include "linalg/matrix/stacked_matrix.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"
#include "linalg/matrix/spread_matrix.hpp"

namespace fejer {
namespace {

struct Layer {
  LocalMatrixPtr matrix;
  int first_row, first_column;
};

class StackedMatrix final : public LocalMatrix {
 public:
  StackedMatrix(std::vector<Layer> layers, int rows, int cols, double entries)
      : LocalMatrix(rows, cols, entries), layers_(std::move(layers)) {
    for (const Layer& layer : layers_) {
      const Vector& norms = layer.matrix->row_norms();
      std::copy(norms.begin(), norms.end(), row_norms_.begin() + layer.first_row);
    }
  }

  void dot_rows(const int* rows, int count, const double* x, double* out, double* sizes) const override {
    split(rows, count, [&](const Layer& layer, const int* own, int size, int done) {
      layer.matrix->dot_rows(own, size, x + layer.first_column, out + done, sizes ? sizes + done : nullptr);
    });
  }

  void add_rows(const int* rows, int count, const double* weights, double* sum,
                double* sizes) const override {
    split(rows, count, [&](const Layer& layer, const int* own, int size, int done) {
      layer.matrix->add_rows(own, size, weights + done, sum + layer.first_column,
                             sizes ? sizes + layer.first_column : nullptr);
    });
  }

  void add_column_gram_at(const double* row_weights, double* corner, int order) const override {
    for (const Layer& layer : layers_) {
      double* own_corner = corner + std::size_t(layer.first_column) * (order + 1);
      layer.matrix->add_column_gram_at(row_weights + layer.first_row, own_corner, order);
    }
  }

  void append_to(CompressedRows& out, int column_offset) const override {
    for (const Layer& layer : layers_) layer.matrix->append_to(out, column_offset + layer.first_column);
  }

  double count_nonzeros() const override {
    double count = 0;
    for (const Layer& layer : layers_) count += layer.matrix->count_nonzeros();
    return count;
  }

  MatrixPtr scaled(const Vector& row_scale, const Vector& column_scale) const override {
    std::vector<Band> bands;
    for (const auto& [matrix, first_row, first_column] : layers_) {
      bands.push_back({matrix->scaled(slice(row_scale, first_row, matrix->rows()),
                                      slice(column_scale, first_column, matrix->cols())),
                       first_column});
    }
    return stack(bands, cols());
  }

 private:
  // Calls visit(layer, its own row numbers, their count, rows of the list before them).
  template <class Visit>
  void split(const int* rows, int count, Visit visit) const {
    constexpr int kRun = 256;
    int own[kRun], done = 0;
    for (const Layer& layer : layers_) {
      const int end = layer.first_row + layer.matrix->rows();
      while (done < count && rows[done] < end) {
        int size = 0;
        for (; size < kRun && done + size < count && rows[done + size] < end; ++size) {
          own[size] = rows[done + size] - layer.first_row;
        }
        visit(layer, own, size, done);
        done += size;
      }
    }
  }

  std::vector<Layer> layers_;
};

}  // namespace

MatrixPtr stack(const std::vector<Band>& bands, int cols) {
  std::vector<Layer> layers;
  int rows = 0;
  double entries = 0;
  bool all_sparse = true;
  for (const Band& band : bands) {
    auto local = std::dynamic_pointer_cast<const LocalMatrix>(band.matrix);
    if (!local) return stack_spread(bands, cols);
    all_sparse &= local->rows() == 0 || dynamic_cast<const SparseMatrix*>(local.get()) != nullptr;
    layers.push_back({local, rows, band.first_column});
    rows += local->rows();
    entries += local->entries();
  }
  if (!all_sparse) return std::make_shared<StackedMatrix>(std::move(layers), rows, cols, entries);
  CompressedRows compressed;
  compressed.columns.reserve(static_cast<std::size_t>(entries));
  compressed.values.reserve(static_cast<std::size_t>(entries));
  for (const Layer& layer : layers) layer.matrix->append_to(compressed, layer.first_column);
  return std::make_shared<SparseMatrix>(cols, std::move(compressed));
}

}  // namespace fejer
