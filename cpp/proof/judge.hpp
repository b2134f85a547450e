// The stages propose; only a judge gives verdicts, on the user's own numbers.
#pragma once

#include "proof/verdict.hpp"

namespace fejer {

class Judge {
 public:
  virtual ~Judge() = default;
  // The point's error as a multiple of what a proof may have, so that at most 1 is a proof. The point need
  // not be admissible. The judge keeps the best point that it has seen, or the latest proof.
  virtual double consider(Iterate point) = 0;
  // These keep the certificate that they accept.
  virtual bool accept_farkas(Vector multipliers) = 0;
  virtual bool accept_ray(Vector /*ray*/) { return false; }
};

// What is known of a projection or a linear program.
struct Record {
  Iterate point;
  Evidence evidence;
  double excess = kInfinity;
  Vector certificate;
};

// True if a point of this excess should replace the one on record.
inline bool supersedes(double excess, double recorded) { return excess <= std::max(1.0, recorded); }

// Judges a projection_problem or a linear_problem, which must outlive it.
class ProblemJudge final : public Judge {
 public:
  ProblemJudge(const Problem& problem, double tol, Record& record)
      : problem_(problem), linear_(problem.is_linear()), tol_(tol), record_(record) {
    record_ = {};
  }

  double consider(Iterate point) override;
  bool accept_farkas(Vector multipliers) override;
  bool accept_ray(Vector ray) override;

 private:
  const Problem& problem_;
  bool linear_;
  double tol_;
  Record& record_;
};

// Scales by a power of two, which changes no proof, so that the largest entry lies in [1, 2).
Vector normalised(Vector certificate);

}  // namespace fejer
