#include "stages/on_shares.hpp"

namespace fejer {
namespace {

class GatheringJudge final : public Judge {
 public:
  GatheringJudge(const Share& share, Judge& judge) : share_(share), judge_(judge) {}

  Appraisal consider(Iterate point) override {
    const OwnedScope whole(nullptr);
    return judge_.consider(share_.whole(std::move(point)));
  }

  void preview(Iterate point, FunctionRef<void()> observe) override {
    const OwnedScope whole(nullptr);
    judge_.preview(share_.whole(std::move(point)), observe);
  }

  bool accept_farkas(Vector multipliers) override {
    const OwnedScope whole(nullptr);
    const Vector origin(share_.problem().set.cols());
    return judge_.accept_farkas(share_.whole({origin, std::move(multipliers)}).multipliers);
  }

 private:
  const Share& share_;
  Judge& judge_;
};

}  // namespace

Share::Share(const Problem& whole) : whole_(whole), matrix_(owned_form(*whole.set.A)) {
  if (!matrix_) return;
  const Polyhedron& set = whole.set;
  const Halo& columns = matrix_->column_halo();
  Problem& own = own_.emplace(share_of_set(matrix_, set.lower, set.upper, set.lo, set.hi));
  own.weight = columns.own_of(whole.weight, whole.weight[0]);
  own.target = columns.own_of(whole.target);
  own.cost = columns.own_of(whole.cost);
  own.softness = matrix_->row_halo().own_of(whole.softness);
}

Iterate Share::own(Iterate whole) const {
  if (!matrix_) return whole;
  return {matrix_->column_halo().own_of(whole.x), matrix_->row_halo().own_of(whole.multipliers)};
}

Iterate Share::whole(Iterate own) const {
  if (!matrix_) return own;
  return {matrix_->column_halo().gathered(own.x), matrix_->row_halo().gathered(own.multipliers)};
}

Ending Share::run(Stage& stage, Run& run, double until) const {
  if (!matrix_) return stage.run(run, until);
  GatheringJudge judge(*this, run.judge);
  Run own{judge, run.monitor, run.tol};
  const OwnedScope scope(owners());
  return stage.run(own, until);
}

}  // namespace fejer
