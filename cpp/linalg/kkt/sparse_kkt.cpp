#include "linalg/kkt/sparse_kkt.hpp"

#include <bitset>
#include <cmath>
#include <optional>

#include "linalg/kkt/schur.hpp"

namespace fejer {
namespace {

// A form that costs accuracy must be this much cheaper: one with a border, with most columns in the border,
// or that divides by the E of an equality.
constexpr double kBorderHandicap = 2.5, kWideBorderHandicap = 8, kEqualityHandicap = 3;
constexpr double kOrderingCost = 200;   // of the ordering and a few factorisations, per entry of the product
constexpr double kFactorisations = 17;  // in a solve
constexpr double kIterationCost = 15;   // of everything else in a step, per entry of A
constexpr double kFilledIn = 15;        // a factor that costs so many times that warrants one more ordering
constexpr double kBytesPerEntry = 12;   // of a factor, with its indices and workspace

struct Form {
  bool by_rows;
  int longest;
  double handicap;
  double least_cost;  // known before any ordering
};

// A column of k entries puts a full block of order k in the product, and so in the factor.
double block_cost(const Indices& lengths, int longest, int order) {
  double pairs = 0, widest = 0, border = 0;
  for (const double k : lengths) {
    if (k > longest) {
      ++border;
    } else {
      pairs += k * (k + 1) / 2;
      widest = std::max(widest, k);
    }
  }
  return pairs + 6 * widest * widest + widest * widest * widest / 36 +
         border * border * (border + order) / 36;
}

double step_overhead(const SparseMatrix& matrix) {
  return kIterationCost * (matrix.entries() + matrix.rows() + matrix.cols());
}

// The most promising comes first.
std::vector<Form> candidate_forms(const SparseMatrix& matrix, bool has_equalities,
                                  const SparseMatrix* coupling = nullptr) {
  Indices column_lengths(matrix.cols()), row_lengths(matrix.rows());
  for (const int j : matrix.columns()) ++column_lengths[j];
  for (int i = 0; i < matrix.rows(); ++i) row_lengths[i] = matrix.row_length(i);
  // In the row form a coupled column stays in the border, and its rows do not meet in the product.
  int coupled = 0;
  for (int j = 0; coupling && j < matrix.cols(); ++j) {
    if (coupling->row_length(j) == 0) continue;
    column_lengths[j] = 0;
    ++coupled;
  }
  const double coupled_cost = coupling ? coupling->entries() : 0;
  std::vector<Form> forms;
  for (const bool by_rows : {true, false}) {
    const Indices& lengths = by_rows ? column_lengths : row_lengths;
    const int order = by_rows ? matrix.rows() : matrix.cols();
    const double row_handicap = 2 * coupled > matrix.cols() ? kWideBorderHandicap
                                : coupled > 0               ? kBorderHandicap
                                                            : 1;
    const double handicap = by_rows ? row_handicap : has_equalities ? kEqualityHandicap : 1.2;
    forms.push_back({by_rows, order, handicap, coupled_cost + block_cost(lengths, order, order)});
    const int longest = static_cast<int>(std::max(30.0, 8 * matrix.entries() / std::max(1, length(lengths))));
    if (std::any_of(lengths.begin(), lengths.end(), [&](int k) { return k > longest; })) {
      forms.push_back(
          {by_rows, longest, handicap * kBorderHandicap, coupled_cost + block_cost(lengths, longest, order)});
    }
  }
  std::stable_sort(forms.begin(), forms.end(),
                   [overhead = step_overhead(matrix)](const Form& a, const Form& b) {
                     return a.handicap * (a.least_cost + overhead) < b.handicap * (b.least_cost + overhead);
                   });
  return forms;
}

// Columns of quite modest length may be all that links the blocks of a matrix, and then cause all its fill.
// This form leaves every column that is well above the median in the border. `links` has them as its rows.
std::optional<Form> with_wide_border(Form form, const SparseMatrix& links) {
  Indices lengths(links.rows());
  for (int k = 0; k < links.rows(); ++k) lengths[k] = links.row_length(k);
  if (lengths.empty()) return {};
  const auto middle = lengths.begin() + length(lengths) / 2;
  std::nth_element(lengths.begin(), middle, lengths.end());
  const int longest = std::max(8, 5 * *middle / 2);
  const auto longer_than = [&](int limit) {
    return std::count_if(lengths.begin(), lengths.end(), [limit](int k) { return k > limit; });
  };
  const auto old_border = longer_than(form.longest), border = longer_than(longest);
  if (border <= old_border || border > links.cols()) return {};
  if (old_border == 0) form.handicap *= kBorderHandicap;
  form.longest = longest;
  return form;
}

// Many terms may fall on one entry of the product. This counts the entries in 64 of its rows, a bit for each.
double product_entries(const SparseMatrix& matrix, const Form& form) {
  using Bits = std::bitset<64>;
  const int order = form.by_rows ? matrix.rows() : matrix.cols(), sampled = std::min(order, 64);
  const auto for_each_entry = [&](auto visit) {
    for (int i = 0; i < matrix.rows(); ++i) {
      for (int p = matrix.starts()[i]; p < matrix.starts()[i + 1]; ++p)
        form.by_rows ? visit(i, matrix.columns()[p]) : visit(matrix.columns()[p], i);
    }
  };
  std::vector<Bits> met(order), held(matrix.rows() + matrix.cols() - order);
  Indices lengths(held.size());
  for (int k = 0; k < sampled; ++k) met[share(order, k, sampled).begin][k] = true;
  for_each_entry([&](int unknown, int link) { held[link] |= met[unknown], ++lengths[link]; });
  for (int link = 0; link < length(held); ++link) {
    if (lengths[link] > form.longest) held[link].reset();
  }
  for_each_entry([&](int unknown, int link) { met[unknown] |= held[link]; });
  double count = 0;
  for (const Bits& bits : met) count += bits.count();
  return (count / std::max(1, sampled) + 1) * order / 2;
}

class SparseKkt final : public Kkt {
 public:
  SparseKkt(const SparseMatrixPtr& matrix, bool has_equalities, const SparseMatrixPtr& coupling)
      : Kkt(matrix, coupling), transposed_(matrix->transposed()) {
    const double overhead = step_overhead(*matrix);
    const auto rating = [&](const Form& form, double cost) { return form.handicap * (cost + overhead); };
    const std::vector<Form> forms = candidate_forms(*matrix, has_equalities, coupling.get());
    double best = kInfinity;
    const auto consider = [&](const Form& form) {
      auto schur = form.by_rows
                       ? std::make_unique<Schur>(matrix, transposed_, form.longest, coupling.get(), nullptr)
                       : std::make_unique<Schur>(transposed_, matrix, form.longest, nullptr, coupling.get());
      if (rating(form, schur->cost()) >= best) return;
      best = rating(form, schur->cost());
      schur_ = std::move(schur);
      form_ = form;
    };
    for (const Form& form : forms) {
      if (2 * rating(form, form.least_cost) >= best) break;  // too small a gain to pay for an ordering
      // The other way round, a product that is larger to begin with seldom fills in less.
      const bool larger = rating(form, form.least_cost) > 2 * rating(forms[0], forms[0].least_cost);
      const bool safer = form.by_rows && has_equalities;
      const double order = form.by_rows ? matrix->rows() : matrix->cols();
      const bool wins_even_if_full = rating(form, form.least_cost + order * order * (6 + order / 36)) < best;
      if (!schur_ || form.by_rows == form_.by_rows || !larger || safer || wins_even_if_full || coupling)
        consider(form);
    }
    if (schur_->cost() < kFilledIn * overhead) return;
    if (const auto form = with_wide_border(form_, form_.by_rows ? *transposed_ : *matrix)) consider(*form);
  }

  double cost() const override { return schur_->cost(); }

  double factor_bytes() const override { return kBytesPerEntry * schur_->entries(); }

  double solve_cost() const override {
    return 2 * schur_->entries() + 3 * A_->entries() + 10.0 * (A_->rows() + A_->cols());
  }

  void pull(const Vector& multipliers, Vector& out) const override {
    transposed_->multiply(multipliers, out);
  }

 private:
  void factor_now(double least_e) override {
    form_.by_rows ? schur_->factor(H_, E_, 0, least_e, is_coupled_)
                  : schur_->factor(E_, H_, least_e, 0, is_coupled_);
  }

  bool apply(const KktVector& rhs, KktVector& out) override {
    if (form_.by_rows) {
      schur_->solve(1, rhs.columns, rhs.rows, out.columns, out.rows, products_.columns);
    } else {
      // The same system, read the other way: [E A; Aᵀ −H] [−dλ; dx] = [s; −r].
      schur_->solve(-1, rhs.rows, rhs.columns, out.rows, out.columns, products_.rows);
    }
    return form_.by_rows;
  }

  SparseMatrixPtr transposed_;
  std::unique_ptr<Schur> schur_;
  Form form_{};
};

}  // namespace

std::unique_ptr<Kkt> make_sparse_kkt(const SparseMatrixPtr& matrix, bool has_equalities,
                                     const SparseMatrixPtr& coupling) {
  return std::make_unique<SparseKkt>(matrix, has_equalities, coupling);
}

double even_analysis_cost(const Matrix& matrix) {
  const double shorter = matrix.entries() / std::max({1, matrix.rows(), matrix.cols()});
  return kOrderingCost * matrix.entries() * (shorter + 1) / 2;
}

double sparse_analysis_cost(const SparseMatrix& matrix, bool has_equalities) {
  const Form form = candidate_forms(matrix, has_equalities)[0];
  // One long row in the sample would count many times over.
  const double entries = std::min(product_entries(matrix, form), form.least_cost);
  // No order of so many entries needs fewer multiply-adds than an even band.
  const double order = std::max(1, form.by_rows ? matrix.rows() : matrix.cols());
  return kOrderingCost * entries + kFactorisations * (form.least_cost + entries * entries / (12 * order));
}

}  // namespace fejer
