// The engine's cost model. Work is counted in entries of a product with A. The stages' own numbers are in
// stages/tuning.hpp.
#pragma once

namespace fejer::tuning::engine {

constexpr double kInteriorSteps = 15;  // typical of a cold solve
constexpr double kPassesPerInteriorStep = 8;
constexpr double kProbeSweeps = 12,
                 kSweepGrowth = 1.3;  // the work up to the first review, and to each next one
constexpr double kSparseSweepWeight =
    2;  // a sweep gathers and scatters each entry, and a product only gathers
// Of the cost of factorising, that sweeps may use up while they look the cheaper way, and while they do not.
constexpr double kHopefulShare = 1.5, kDoubtfulShare = 0.05;
// An ordering is put off while it is a large job, beside the passes too, and the sweeps have used and promise
// no more than these multiples of it.
constexpr double kLargeJob = 1e8, kLargeBesidePasses = 3, kSteadySpent = 2, kSteadyPromise = 10;
// method="sweep" gives up after so many sweeps, if it would need so many times more.
constexpr double kLeastForcedSweeps = 20'000, kHopelessFactor = 30;
constexpr double kSuspectFactor = 4;  // sweeps that promise so many times more may be on an empty set
constexpr int kMostNewtonSteps = 5000, kRescueNewtonSteps = 200;
constexpr int kLinearPolishes = 2, kQuadraticPolishes = 6;  // from a warm start
constexpr int kKeptPolishes = 12;                           // on kept factors, where each costs less
constexpr int kWarmSolves = 4;  // a warm solve is taken for one of this many on the same matrix

constexpr double kPreparingWork = 60;  // for each entry
constexpr double kDenseWeight = 0.3;   // of an entry of a dense matrix, against one of a sparse one
constexpr double kFactorWeight = 0.5;  // of a factorisation's work, against the simplex method's
// Of the least that the interior stage can cost: the pivots before the first review, and those from a given
// basis.
constexpr double kProbeShare = 0.15, kWarmShare = 3;
constexpr double kPivotingGrowth = 1.3;  // from one review to the next
constexpr double kPivotingShare = 0.85;  // of the interior stage's work, that the pivots may spend or promise
// The pivots still to come, for each violated limit and for each pivot so far.
constexpr double kPivotsPerViolation = 4, kPivotsAgain = 0.2;
// Of the work so far: a crossover with and without a proof in hand, and the last pivots on the original.
constexpr double kCrossoverShare = 10, kUnprovenShare = 0.5, kCleaningShare = 10, kLeastCleaningWork = 1e7;
constexpr double kUnlimitedSteps = 1e9;

constexpr double kLeastFar = 1e7;  // a far limit's distance from the origin
constexpr double kLeastGap = 1e3;  // between the near limits and the far ones

}  // namespace fejer::tuning::engine
