// Ends slow sweeps by Newton steps on the active rows alone. Their Gram matrix needs no ordering, and may be
// small even where a factor of all the rows is out of reach.
#pragma once

#include "stages/stage.hpp"

namespace fejer {

class Finisher {
 public:
  // The problem must outlive this.
  explicit Finisher(const Problem& problem);

  // `stuck` if it fails, or is not worth a try beside the work that the sweeps have done and still predict.
  Ending try_from(const Stage& sweeps, double predicted, Run& run);

 private:
  const Problem& problem_;
  bool applies_;
  double spent_ = 0;
};

}  // namespace fejer
