// The stages propose; only a judge gives verdicts, on the user's own numbers.
#pragma once

#include "proof/verdict.hpp"

namespace fejer {

struct Appraisal {
  double excess = kInfinity;  // the point's error, as a multiple of what a proof may have
  bool calls_off = false;  // the judge has learnt what it needed, and the solve is to end without a verdict

  bool proves() const { return excess <= 1 && !calls_off; }
};

// Puts a value back as it was, at the end of a scope.
template <class T>
class Undo {
 public:
  explicit Undo(T& value) : value_(value), saved_(value) {}
  ~Undo() { value_ = std::move(saved_); }
  Undo(const Undo&) = delete;
  Undo& operator=(const Undo&) = delete;

 private:
  T& value_;
  T saved_;
};

class Judge {
 public:
  virtual ~Judge() = default;
  // The point need not be admissible. The judge keeps the best point that it has seen, or the latest proof.
  virtual Appraisal consider(Iterate point) = 0;
  // Calls observe() as if it had considered the point, and then forgets it: watching must change nothing.
  virtual void preview(Iterate /*point*/, FunctionRef<void()> observe) { observe(); }
  // These keep the certificate that they accept.
  virtual bool accept_farkas(Vector multipliers) = 0;
  virtual bool accept_ray(Vector /*ray*/) { return false; }

  // The engine tells only the outermost judge, and asks only that one.
  // The set is empty by less than its allowances, so every point from now on will violate some rows.
  virtual void excuse_violations() {}
  virtual Iterate best_point() const { return {}; }
  // A length of 1 in the problem, in the user's units.
  virtual double length_unit() const { return 1; }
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

// By the rules for the kind of its objective. The point is admissible, and no row is soft.
Evidence weigh(const Problem& problem, Iterate& point, Tolerance tolerance);

// Judges a problem without soft rows, which must outlive it.
class ProblemJudge final : public Judge {
 public:
  ProblemJudge(const Problem& problem, double tol, Record& record)
      : problem_(problem), tolerance_(tol), record_(record) {
    record_ = {};
  }

  Appraisal consider(Iterate point) override;
  void preview(Iterate point, FunctionRef<void()> observe) override;
  bool accept_farkas(Vector multipliers) override;
  bool accept_ray(Vector ray) override;
  void excuse_violations() override { tolerance_.excuses_violations = true; }
  Iterate best_point() const override { return record_.point; }

 private:
  const Problem& problem_;
  Tolerance tolerance_;
  Record& record_;
};

// Scales by a power of two, which changes no proof, so that the largest entry lies in [1, 2).
Vector normalised(Vector certificate);

}  // namespace fejer
