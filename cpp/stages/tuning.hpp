// The numbers that were tuned by measurement, for each stage. None of them can change a verdict.
#pragma once

namespace fejer::tuning {

namespace sweep {
constexpr double kWorkPerElement = 6;  // of the vector operations in a step, against an entry of A
constexpr int kStepsPerRefresh = 256;  // x is updated, not recomputed, so rounding builds up
constexpr int kMostShortenings = 50;
constexpr double kLeastProximalSteps = 1000;
constexpr double kInnerShare =
    1e-2;  // the centre moves once the squared violation is this share of its shift
constexpr double kSpareShare = 0.25;  // slack rows watched, for each active one
constexpr double kLeastGain = 0.05;   // of what the slope promises
constexpr double kTiledShare = 0.5;   // of the rows, from which it pays to take them all in tiles
constexpr int kSampledRows = 1024;
constexpr double kPackingPeriod = 4;  // passes between scans, from which a copy of the watched rows pays
constexpr double kWorkPerStep = 500;
// A scan of all rows is due when the squared violation has fallen to this share; it found nothing new below
// the second.
constexpr double kRescanShare = 1e-6, kMissedShare = 1e-9;
// Passes between scans: the most, and where all rows are watched, which they are from this share on.
constexpr double kLongestScanPeriod = 64, kFullScanPeriod = 4, kFullShare = 0.9;
// The inner share grows while the centre's shifts shrink, and falls otherwise.
constexpr double kInnerGrowth = 1.5, kInnerFall = 0.4, kLeastInnerShare = 1e-10;
// After an inner run this short the proximal weight is halved, down to this share of its natural size.
constexpr double kShortInnerRun = 6, kLeastProximal = 1e-8;
// The least curvature, against that with no column clipped, and against the squared violation.
constexpr double kClippedCurvature = 1e-4, kLeastCurvature = 1e-14;
// Directions restart below this share of the plain slope. Sweeps have settled below this share of their first
// error.
constexpr double kLeastSlope = 0.1, kSettledShare = 1e-3;
}  // namespace sweep

namespace finisher {
// Failed steps may cost this share of the sweeps so far, and one step this share of those still predicted.
constexpr double kShareOfSweeps = 0.25, kShareOfPrediction = 0.2;
// The work of a step, in entries of a sparse sweep: passes over the matrix, and the Gram matrix's entries and
// its order cubed.
constexpr double kPassesPerStep = 12, kWorkPerGramEntry = 3, kCholeskySpeedUp = 250;
constexpr double kMemoryShare = 0.25;
// The steps go on while no more limits change than this share of the active rows, and a few.
constexpr double kMostFaults = 0.06, kFewFaults = 4;
constexpr int kMostSteps = 15;
}  // namespace finisher

namespace newton {
constexpr double kLoosening = 0.25;   // of the ties, each round
constexpr double kLoosestTie = 1e-7;  // of the first
constexpr double kRowTie = 0.03;      // of the columns', since many rows may drag on each column
constexpr double kLongestStep = 1e6;
constexpr int kMostIdleRounds = 25, kMostStepsInRound = 300;
// A round is solved to this share of its shift, at first. It has progressed if it leaves less than the second
// share of the error.
constexpr double kFirstAccuracy = 1e-2, kProgress = 0.9;
// A round of so few steps has settled its active limits; one of so many is costly, and loosens the ties less.
constexpr double kSlowLoosening = 0.7;
constexpr int kSettledSteps = 3, kCostlySteps = 30;
// The damping δ falls after a long step, and rises after a short one.
constexpr double kLongStep = 0.5, kShortStep = 0.05, kDampingFall = 0.1, kDampingRise = 5,
                 kLeastDamping = 1e-13, kFirstDamping = 1e-4;
// Beside the point, a residual that may be all rounding; beside the force on it, multipliers that have
// diverged.
constexpr double kNoise = 1e-9, kDiverged = 1e13, kLeastDivisor = 1e-10;
}  // namespace newton

namespace interior {
constexpr int kMostSteps = 300, kMostIdleSteps = 12, kMostShortSteps = 5;
constexpr int kMostShortConvexSteps = 20;  // in a thin set, large multipliers take many to grow
// Relative gaps below which the judge is asked, and below which the active limits are likely to be clear.
constexpr double kNearGap = 1e-6, kRipeLinearGap = 1e-10, kRipeQuadraticGap = 1e-7;
// The same, below which a quadratic problem's active limits are compared, and believed once they repeat.
constexpr double kWatchedGap = 1e-1, kSettledGap = 1e-3;
// Regularisation of the columns and of the rows, relative to the sizes of the point and the multipliers.
constexpr double kLeastPrimalRegularisation = 1e-16, kFirstPrimalRegularisation = 1e-9,
                 kMostPrimalRegularisation = 1e-5;
constexpr double kDualRegularisation = 1e-15;
// The least E in a form that divides by it. Where every column has a weight, a first try risks a smaller one,
// which then adapts within these once a solve's errors are noticed. Rounding is so many times worse than
// bias.
constexpr double kDivisor = 1e-10, kConvexDivisor = 1e-11, kLeastDivisor = 1e-14, kMostDivisor = 1e-8;
constexpr double kNoticedError = 0.1, kRoundingHarm = 1e6;
// After a step this long that leaves this share of the dual residual, the columns' regularisation is cut for
// good, unless it is harmless already.
constexpr double kWholeStep = 0.9, kLingering = 0.5, kRegularisationCut = 0.01,
                 kHarmlessRegularisation = 1e-12;
// What a step leaves of a gap that is already far inside the tolerance. Where polishing fails, the
// multipliers of slack limits have to vanish this way.
constexpr double kQuadraticFall = 0.03;
constexpr double kMendedGap = 1e-4;  // of the tolerance
// Below this relative gap, each column is held by this share of what a limit at the usual distance would
// give.
constexpr double kAnchoredGap = 1e-4, kAnchor = 0.03;
constexpr double kMostCancellation = 1e3;
constexpr double kSolveShare = 1e-3;   // of a residual, that a linear solve may leave
constexpr double kHarmfulError = 300;  // times that
constexpr double kTrustedError = 1e-5, kCorrectorError = 1e-2;  // likewise, below which a check is skipped
constexpr double kStartMargin = 0.15;                           // of the worst violation
constexpr double kLeastGap = 1e-3;                              // of the tolerance
constexpr double kSolvesPerStep = 5;
// An error is at a new low below this share of the last, until it is only rounding. The same for the judge's
// excess.
constexpr double kProgress = 0.8, kRoundingError = 1e-13, kJudgedProgress = 0.7;
// Relative residuals that count as feasible, and the fall of the objective that raises suspicion.
constexpr double kNearlyFeasible = 1e-9, kSuspectFall = 1e6;
// After a polish that failed, the gap must fall to this share before the next.
constexpr double kRepolishShare = 1e-3;
// One more corrector for each of these numbers of solves that a factorisation costs.
constexpr double kOneCorrector = 3, kTwoCorrectors = 8, kThreeCorrectors = 20;
// Of the primal and the dual step together: below the first they get an extra corrector, above the second
// none; and the least gain of one.
constexpr double kShortReach = 1.3, kLongReach = 1.8, kLeastGain = 0.04;
// A corrector aims at a step this much longer.
constexpr double kAimFactor = 1.3, kAimMargin = 0.2;
// The centring parameter σ.
constexpr double kCautiousCentring = 0.05, kLeastCentring = 1e-6, kMostCentring = 0.9;
// Of the way to the boundary: what a cautious step takes, what another leaves, and what counts as short.
constexpr double kCautiousStep = 0.9, kLeastLeft = 1e-4, kMostLeft = 0.05, kShortStep = 0.05;
// At the start: a far limit beside the point's reach, and the least shift inside.
constexpr double kFarLimit = 1e3, kLeastShift = 1e-4;
// A start from an estimate. The products t·z add up to these multiples of its squared distance and of its
// squared violation, unless that is over this share of the distance. The slack's margin is this share of an
// even one.
constexpr double kProductOfWorth = 0.05, kProductOfMiss = 1000, kMostMissed = 0.1, kSlackShare = 0.1;
// A start at a cone's apex takes this share of the multipliers there, after a margin that is this share of a
// typical one. The products t·z add up to this share of the squared distance.
constexpr double kApexShare = 0.003, kApexMargin = 0.1, kApexProduct = 0.1;
// It is too far beyond this multiple of the estimate's squared distance, and the factors cannot be trusted
// where the multipliers are so many times their pull.
constexpr double kFarApex = 1e3, kMostApexCancellation = 1e7;
constexpr double kOrderEntries =
    2;  // in a row: such rows only order the columns, and sweeps give a better start
// After a primal step this short in which the multipliers grew this much, they are multiplied by the boost.
constexpr double kBlockedStep = 0.6, kGrowingDuals = 1.2, kBoost = 10;
constexpr int kMostBoosts = 5;
// The relative gap and residuals at which a crossover can begin.
constexpr double kCrossoverGap = 1e-8, kCrossoverError = 1e-7;
}  // namespace interior

namespace active_set {
// The largest problems: in rows and bounds, and in limits that can be active at once.
constexpr int kMostLimits = 2048, kMostActive = 160;
// Limits times columns, up to which even one projection is quickest this way. Larger tables pay once there is
// a solve for every so many limits.
constexpr int kTinyTable = 12'000;
constexpr double kLimitsPerSolve = 50;
constexpr double kPassesPerSolve = 2;  // over a sparse matrix, that each solve may pay toward a dense table
constexpr int kFewColumns = 32;        // with weights, these are worth a table for any number of limits
constexpr double kLeastPivot = 1e-9;   // the squared sine between a normal and the span of the active ones
constexpr double kLeastHessianPivot = 1e-10;  // of its diagonal entry
// A limit enters if it is missed by this share of the tolerance, and by more than rounding.
constexpr double kViolationShare = 0.1, kNoise = 1e-15;
constexpr int kStepsPerActive = 15;
}  // namespace active_set

namespace pivoting {
// Of the largest multiplier of a conflict: smaller ones are tried as zero.
constexpr double kNoiseShares[] = {0, 1e-12, 1e-9};
// The simplex method's tolerances are this share of tol, within these, and tighten with each level of care.
constexpr double kShareOfTol = 0.1, kFinestTol = 1e-11, kCoarsestTol = 1e-8, kTightening = 1e-2;
constexpr int kMostCare = 4;
constexpr int kMostPivots = 10'000, kMostPivotsPerVariable = 30;
constexpr double kDenseShare = 0.35;  // of the entries, from which the dense form is the faster
constexpr int kLargestDenseKernel = 2500;
// A dense program's rows join in batches of n/2 and this many. It holds all if they are so few batches over
// n.
constexpr int kLeastBatch = 16, kSiftedBatches = 2;
constexpr double kRescannedShare = 0.25;
constexpr double kLoadingPasses = 4;
constexpr double kTypicalSum = 2;        // of the sizes in a scaled row or column
constexpr double kRescaledChange = 1e3;  // of a row's norm
constexpr int kFewInfeasibilities = 3;   // too few to look for a better start
}  // namespace pivoting

namespace certificates {
constexpr int kMostRounds = 6, kSolvesPerRound = 3;
constexpr double kSoftness = 1e-11;  // of a sum that must vanish, against the change of an entry
constexpr double kNearZero = 1e-9;   // a sum this small beside its terms is meant to vanish
constexpr double kVanished = 1e-4;   // an entry that shrinks this much in a round was noise
}  // namespace certificates

namespace diagnosis {
constexpr double kNothing = 1e-13;  // a candidate this small, against the data, is no certificate
constexpr int kMostAttempts = 6;
}  // namespace diagnosis

namespace polish {
constexpr int kMostSolves = 12;
constexpr double kMostBorrowedTerms = 1e3;  // a sum is measured against the largest terms, up to this size
constexpr double kNoise = 1e-13;  // a violation or a wrong sign below this share of its terms is rounding
// Regularisation, in units of the balance.
constexpr double kLinearProximal = 1e-2, kQuadraticProximal = 1e-6, kDualRegularisation = 1e-20,
                 kLeastDivisor = 1e-8;
constexpr double kCoupledProximal = 1e-10;  // of a weight, since a coupled Hessian may be singular
// Refinement goes on while it leaves less than this share of the residual. It has worked if it ends below the
// second, beside the residual's terms.
constexpr double kProgress = 0.3, kAccurate = 1e-13;
}  // namespace polish

}  // namespace fejer::tuning
