#include "linalg/cholesky/dense_factor.hpp"

#include <cmath>
#include <optional>

#include "linalg/cholesky/pipeline.hpp"
#include "linalg/kernels/blas.hpp"
#include "linalg/kernels/panel.hpp"

namespace fejer {
namespace {

using std::ptrdiff_t;

constexpr double kBlasWork = 1e6;            // multiply-adds below which the panel kernels are as fast
constexpr double kWorkPerThread = 5e5;       // blocked products are quick, so a thread needs more than usual
constexpr double kWorkPerCheckpoint = 3e8;   // for each thread
constexpr int kChunk = 64;                   // vectors that the panel kernels take at a time
constexpr int kSmallOrder = 128;             // up to here a matrix is factorised as one panel
constexpr double kBlasGramArea = 160 * 160;  // n² below which they are, however many the vectors
constexpr double kBlasFactorArea = 400 * 400;  // and below which they factorise as fast

// The n × count matrix V of gram += scale · V Vᵀ.
struct Operand {
  const double* values;
  int n, count, stride;
  bool by_rows;

  const double* at(int row, int column) const {
    return values + (by_rows ? ptrdiff_t{row} * stride + column : ptrdiff_t{column} * stride + row);
  }
  double work() const { return 0.5 * n * n * count; }
};

void add_small_gram(const Operand& v, double scale, double* gram) {
  const PanelKernels& kernels = panel_kernels();
  Vector transposed(v.by_rows ? static_cast<std::size_t>(v.n) * std::min(kChunk, v.count) : 0);
  for (int first = 0; first < v.count; first += kChunk) {
    Columns chunk{v.at(0, first), std::min(kChunk, v.count - first), v.stride};
    if (v.by_rows) {
      for (int i = 0; i < v.n; ++i)
        for (int k = 0; k < chunk.width; ++k) transposed[k * v.n + i] = *v.at(i, first + k);
      chunk = {transposed.data(), chunk.width, v.n};
    }
    kernels.add_product(chunk, scale, {gram, v.n, v.n, v.n});
  }
}

// Where strip `strip` begins, when a lower triangle is cut into strips of columns with equal areas.
int strip_start(int n, int strip, int strips) {
  if (strip == strips) return n;
  return static_cast<int>(n * (1 - std::sqrt(1 - static_cast<double>(strip) / strips))) / 8 * 8;
}

// Each thread owns strips of the result.
void add_gram_by_strips(const Blas& blas, const Operand& v, double scale, int threads, double* gram) {
  const double area = 0.5 * v.n * v.n;
  const int depth = static_cast<int>(clip(kWorkPerCheckpoint * threads / area, 256, kInfinity));
  const int rounds = static_cast<int>(area * std::min(depth, v.count) / (kWorkPerCheckpoint * threads) + 0.5);
  const int strips = threads * std::max(rounds, 1);
  for (ptrdiff_t first = 0; first < v.count; first += depth) {
    const int count = static_cast<int>(std::min<ptrdiff_t>(depth, v.count - first));
    for_each_task(strips, [&](int strip, int) {
      checkpoint();
      const int begin = strip_start(v.n, strip, strips), end = strip_start(v.n, strip + 1, strips);
      if (begin == end) return;
      blas.trapezoid(v.n - begin, end - begin, count, scale, v.at(begin, static_cast<int>(first)), v.stride,
                     v.by_rows, 1, gram + ptrdiff_t{begin} * v.n + begin, v.n);
    });
  }
}

// Each thread sums its own vectors, which is better when there are many short ones.
void add_gram_by_vectors(const Blas* blas, const Operand& v, double scale, int threads, double* gram) {
  const ptrdiff_t size = ptrdiff_t{v.n} * v.n;
  const int depth = static_cast<int>(kWorkPerCheckpoint / (0.5 * size + 16 * v.n));
  Vector partial(size * (threads - 1));
  for_each_shard(threads, [&](int shard) {
    const Range mine = share(v.count, shard, threads);
    for (int first = mine.begin, count; first < mine.end; first += count) {
      checkpoint();
      count = std::min(depth, mine.end - first);
      double* sum = shard == 0 ? gram : partial.data() + size * (shard - 1);
      if (blas) {
        blas->trapezoid(v.n, v.n, count, scale, v.at(0, first), v.stride, v.by_rows, 1, sum, v.n);
      } else {
        add_small_gram({v.at(0, first), v.n, count, v.stride, v.by_rows}, scale, sum);
      }
    }
  });
  for (int shard = 1; shard < threads; ++shard)
    for (ptrdiff_t j = 0; j < v.n; ++j)
      for (ptrdiff_t i = j; i < v.n; ++i) gram[j * v.n + i] += partial[size * (shard - 1) + j * v.n + i];
}

void add_gram(const Operand& v, double scale, double* gram) {
  if (v.n == 0 || v.count == 0) return;
  const double reach = panel_kernels().reach;
  if (v.work() < kBlasWork * reach) return add_small_gram(v, scale, gram);
  const int threads = static_cast<int>(clip(v.work() / kWorkPerThread, 1, team_size()));
  if (1.0 * v.n * v.n < kBlasGramArea * reach) return add_gram_by_vectors(nullptr, v, scale, threads, gram);
  const Blas blas;
  if (v.n <= 512 && v.count >= 2 * v.n * threads && v.work() < kWorkPerCheckpoint * threads)
    return add_gram_by_vectors(&blas, v, scale, threads, gram);
  add_gram_by_strips(blas, v, scale, threads, gram);
}

// Left-looking: a panel takes the updates of all earlier ones, in order, as they become ready.
void factor_by_panels(double* matrix, int n, double* floors, double* reciprocals) {
  const PanelKernels& kernels = panel_kernels();
  std::optional<Blas> blas;
  if (1.0 * n * n >= kBlasFactorArea * kernels.reach) blas.emplace();
  const int width = !blas ? 32 : n < 1200 ? 64 : 128, panels = (n + width - 1) / width;
  Pipeline pipeline(panels);
  pipeline.run(panels, [&](int index, int) {
    const int first = index * width;
    const Panel panel{matrix + ptrdiff_t{first} * n + first, n - first, std::min(width, n - first), n};
    for (int earlier = 0; earlier < index; ++earlier) {
      pipeline.await(earlier);
      const double* source = matrix + ptrdiff_t{earlier} * width * n + first;
      if (blas) {
        pipeline.check();
        blas->trapezoid(panel.height, panel.width, width, -1, source, n, false, 1, panel.values, n);
      } else {
        kernels.add_product({source, width, n}, -1, panel);
      }
    }
    kernels.factor(panel, floors + first, reciprocals + first);
    pipeline.publish(index);
  });
}

}  // namespace

void add_outer_products(const double* vectors, int count, int n, int stride, double sign, double* gram) {
  add_gram({vectors, n, count, stride, false}, sign, gram);
}

void add_inner_products(const double* vectors, int n, int count, int stride, double* gram) {
  add_gram({vectors, n, count, stride, true}, 1, gram);
}

int factor_cholesky(double* matrix, int n, double pivot_floor) {
  if (n == 0) return 0;
  double small[2 * kSmallOrder];
  Vector large(n > kSmallOrder ? 2 * n : 0);
  double* floors = n > kSmallOrder ? large.data() : small;
  double* reciprocals = floors + n;
  for (ptrdiff_t j = 0; j < n; ++j) floors[j] = pivot_floor * matrix[j * n + j];
  if (n > kSmallOrder) {
    factor_by_panels(matrix, n, floors, reciprocals);
  } else {
    panel_kernels().factor({matrix, n, n, n}, floors, reciprocals);
  }
  // A dependent row may have overflowed, and is of no use.
  int dependent = 0;
  for (ptrdiff_t i = 0; i < n; ++i) {
    if (reciprocals[i] != 0) continue;
    ++dependent;
    for (ptrdiff_t j = 0; j < i; ++j) matrix[j * n + i] = 0;
  }
  return dependent;
}

void solve_cholesky(const double* factor, int n, double* b) {
  const PanelKernels& kernels = panel_kernels();
  const auto apply = [&](auto kernel, int first) {
    const Columns panel{factor + ptrdiff_t{first} * n + first, std::min(kChunk, n - first), n};
    double reciprocals[kChunk];
    for (int j = 0; j < panel.width; ++j) {
      const double root = panel.values[j * panel.stride + j];
      reciprocals[j] = root == kDependentRoot ? 0 : 1 / root;
    }
    kernel(panel, n - first, reciprocals, b + first);
  };
  int first = 0;
  for (; first < n; first += kChunk) apply(kernels.forward, first);
  while ((first -= kChunk) >= 0) apply(kernels.backward, first);
}

}  // namespace fejer
