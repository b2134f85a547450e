#include "linalg/matrix/owned_matrix.hpp"

#include "linalg/kernels/vectors.hpp"
#include "linalg/matrix/sparse_matrix.hpp"

namespace fejer {
namespace {

constexpr int kRuleRun = 256;

[[noreturn]] void refuse_to_factorise() { throw std::logic_error("a factorisation needs whole vectors"); }

}  // namespace

OwnedMatrix::OwnedMatrix(CommunicatorPtr comm, LocalMatrixPtr cell, HaloPtr rows, HaloPtr columns,
                         double entries, Vector row_norms)
    : Matrix(length(row_norms), columns->size(), entries),
      comm_(std::move(comm)),
      cell_(std::move(cell)),
      row_halo_(std::move(rows)),
      column_halo_(std::move(columns)) {
  row_norms_ = std::move(row_norms);
  if (row_halo_->is_private() && row_halo_->places().empty())  // the spare row
    cell_ = std::make_shared<SparseMatrix>(cell_->cols(), CompressedRows{Indices(2), {}, {}});
}

MatrixPtr OwnedMatrix::picked_rows(const Indices& listed) const {
  const auto* sparse = dynamic_cast<const SparseMatrix*>(cell_.get());
  if (!sparse || !row_halo_->is_private() || row_halo_->places().empty()) return nullptr;
  return std::make_shared<OwnedMatrix>(comm_, sparse->picked_rows(listed), row_halo_, column_halo_, entries(),
                                       picked(row_norms_, listed));
}

const Vector& OwnedMatrix::in_row_slots(const Vector& own) const {
  if (row_halo_->is_private()) return own;
  row_halo_->fetch(own, row_slots_);
  return row_slots_;
}

void OwnedMatrix::multiply(const Vector& x, Vector& out) const {
  column_halo_->fetch(x, column_slots_);
  if (row_halo_->is_private()) return cell_->multiply(column_slots_, out);
  cell_->multiply(column_slots_, row_slots_);
  row_halo_->fold(row_slots_);
  out = row_slots_;
}

void OwnedMatrix::multiply_transposed(const Vector& weights, Vector& out) const {
  cell_->multiply_transposed(in_row_slots(weights), out);
  column_halo_->fold(out);
}

void OwnedMatrix::add_listed(const Indices& listed, const Vector& weights, Vector& sum) const {
  Vector& target = column_halo_->extends_own() ? sum : column_slots_;
  if (&target != &sum) target.clear();
  target.reserve(cell_->cols()), target.resize(cell_->cols());
  if (row_halo_->is_private()) {
    cell_->add_listed(listed, weights, target);
  } else {
    const Vector& slots = in_row_slots(scattered(weights, listed, Vector(rows())));
    cell_->add_listed(cell_->every_row(), slots, target);
  }
  column_halo_->fold(target);
  if (&target != &sum) add_scaled(1, target, sum);
}

void OwnedMatrix::sweep(const Indices& listed, const Vector& x, RowRule rule, Vector& sum) const {
  column_halo_->fetch(x, column_slots_);
  sum.reserve(cell_->cols());
  if (row_halo_->is_private()) {
    cell_->sweep(listed, column_slots_, rule, sum);
    return column_halo_->fold(sum);
  }
  // A row is shared, so its owner applies the rule between the two products.
  Vector values(listed.size(), 1);
  row_halo_->fetch(scattered(values, listed, Vector(rows())), row_slots_, true);
  Indices marked;
  for (int slot = 0; slot < length(row_slots_); ++slot) {
    if (row_slots_[slot] != 0) marked.push_back(slot);
  }
  values.resize(marked.size());
  for_each_range(length(marked), cell_->entries() * length(marked) / std::max(1, cell_->rows()),
                 [&](Range part) {
                   cell_->dot_rows(marked.data() + part.begin, part.size(), column_slots_.data(),
                                   values.data() + part.begin);
                 });
  row_slots_ = scattered(values, marked, std::move(row_slots_));
  row_halo_->fold(row_slots_);
  values = picked(row_slots_, listed);
  for (int k = 0; k < length(listed); k += kRuleRun)
    rule(&listed[k], std::min(kRuleRun, length(listed) - k), &values[k]);
  multiply_transposed(scattered(values, listed, Vector(rows())), sum);
}

// A proof comes at the peak of a solve's memory, so each product is folded before the next is made.
void OwnedMatrix::measure(const Vector& x, const Vector& multipliers, Products& out) const {
  const Indices& every_row = cell_->every_row();
  const auto keep = [](const Halo& halo, Vector& slots, Vector& own) {
    halo.fold(slots);
    own = slots;
  };
  Vector sizes;
  if (!x.empty()) {
    column_halo_->fetch(x, column_slots_);
    row_slots_.resize(cell_->rows()), sizes.resize(cell_->rows());
    for_each_range(cell_->rows(), cell_->entries(), [&](Range part) {
      cell_->dot_rows(every_row.data() + part.begin, part.size(), column_slots_.data(),
                      row_slots_.data() + part.begin, sizes.data() + part.begin);
    });
    keep(*row_halo_, row_slots_, out.activity), keep(*row_halo_, sizes, out.activity_magnitude);
  }
  if (!multipliers.empty()) {
    sizes = Vector();
    column_slots_.assign(cell_->cols(), 0), sizes.resize(cell_->cols());
    cell_->add_rows(every_row.data(), cell_->rows(), in_row_slots(multipliers).data(), column_slots_.data(),
                    sizes.data());
    column_halo_->fold(sizes);
    out.pull_magnitude = sizes, sizes = Vector();
    keep(*column_halo_, column_slots_, out.pull);
  }
}

void OwnedMatrix::add_column_gram(const Vector&, double*) const { refuse_to_factorise(); }
void OwnedMatrix::add_row_gram(const Indices&, const Vector&, double*) const { refuse_to_factorise(); }
MatrixPtr OwnedMatrix::scaled(const Vector&, const Vector&) const { refuse_to_factorise(); }

}  // namespace fejer
