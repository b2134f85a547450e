// The numbers of the simplex method that were tuned by measurement. They apply to a scaled program, and none
// of them can change a verdict.
#pragma once

namespace fejer::tuning::simplex {

// Factors
constexpr double kNegligible = 1e-14;
constexpr double kThreshold = 0.1, kCarefulThreshold = 0.5;  // Markowitz's
constexpr double kMostGrowth = 1e6;    // of the inverse of a basis that is chosen from other columns too
constexpr double kSwappedPivot = 1e4;  // an entry of the tableau so large that a swap is better than a push
constexpr double kDependent = 1e-11;   // a column with no larger pivot leaves the basis
constexpr double kCrossoverDependent = 1e-5;   // the same, where there are columns to choose from
constexpr double kDisagreement = 1e-7;         // of a pivot by row and by column, that asks for new factors
constexpr double kLeastReplacingPivot = 1e-3;  // for a column or a row that has changed
constexpr int kMostReplacedColumns = 12;
constexpr double kMostEditedShare = 0.25;  // of a dense kernel's rows
constexpr int kLeastDenseUpdates = 200, kDenseUpdatesPerRow = 4, kLeastKernelRoom = 32,
              kPivotsPerCheckpoint = 16;

// Work, in entries of a sparse product
constexpr double kDenseSpeedUp = 5;  // multiply-adds of a dense kernel in the time of one
constexpr double kRefreshWork = 10;  // of computing a variable's value and reduced cost anew
constexpr double kPivotWork = 300, kWorkPerEntry = 3;  // of a pivot, and of each entry of its row and column
constexpr double kScannedShare = 0.3;  // terms of a pivot row for each column, past which no list is kept

// Steps
constexpr double kLeastPivot = 1e-9, kLeastWornPivot = 1e-7, kLeastCarefulPivot = 1e-13;
constexpr int kFreshUpdates = 10;         // after so many, the second of these holds
constexpr double kStableShare = 0.1;      // of the largest pivot that was passed, which a long step must keep
constexpr double kPerturbation = 5e-7;    // of a cost or a limit
constexpr int kIdleSteps = 8;             // that gain nothing, before perturbing
constexpr double kFreeBox = 1000;         // the bounds of a free variable in the dual's first phase
constexpr double kFarLimit = 1e12;        // a flip this long would drown the other values
constexpr int kMostReleased = 16;         // variables that primal steps take to their new limits
constexpr double kViolationsPerFlip = 2;  // past which the flips of a warm start are undone
constexpr double kLeastPushPivot = 1e-5;
constexpr double kLeastWeight = 1e-4;
constexpr double kMisleadingWeight = 0.25;  // of the true weight; the row is then chosen again
constexpr int kMostChoices = 6;             // of a row, for one pivot
constexpr double kDevexError = 3;           // by this factor, so many times, and the reference is reset
constexpr int kMostDevexErrors = 4;
constexpr double kCostlySteepestEdge = 0.6;  // its solve's share of all work, from which Devex takes over
constexpr int kPivotsPerReview = 100;
constexpr int kMostRounds = 40, kRoundsPerLoosening = 8, kMostRepairs = 30;
constexpr double kRounding = 8 * 0x1p-52;  // of a sum, beside its terms
constexpr int kLeastShortlist = 32;

}  // namespace fejer::tuning::simplex
