// The global search: lines that share their trials, the level of detail, and local refinement.
#pragma once

#include "lipschitz/coverage.hpp"
#include "lipschitz/line.hpp"
#include "lipschitz/refinement.hpp"

namespace fejer::lipschitz {

struct Settings {
  bool published = false;  // the index method alone, as its authors state it
  double reliability = 0;  // r > 1, or 0 for the default
  int level = 0;           // a fixed level, or 0 for one that grows
  int curves = 0;          // or 0 for the default; no more are used than exist
  double tol = 0.01;       // ε, as a share of the box's sides
};

// The events of a history. A number from 0 up stands for telling that trial its values.
inline constexpr int kAsked = -1, kAskedInVain = -2, kAdopted = -3;

// The lines run until they meet the stopping rule, and again at a higher reliability. Then the widest gaps
// are filled. The published method ends with the first stage.
enum class Stage { first, wider, gaps };

// A pure function of the calls made on it, so that repeating them restores a search.
class Search {
 public:
  Search(Vector lower, Vector upper, int constraints, const Settings& settings);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // Opens a trial at a new point. kNoTrial: there is none to make, at least until the open ones are told.
  int ask();

  // Opens a trial at a point of the caller's choice; kNoTrial if that is taken.
  int adopt(const double* point);

  void tell(int trial, const double* values, int count);

  // No point of the unit cube is farther than this from a closed trial. Asking changes no later trial.
  double widest_gap();

  Stage stage() const { return stage_; }
  const Trials& trials() const { return trials_; }
  const Indices& history() const { return history_; }
  int level() const { return level_; }
  int curves() const { return length(lines_); }

 private:
  double cell_side() const;  // of a fixed grid, or 0
  double resolution() const;
  int choose();
  int ask_corner();
  int ask_gap();
  int ask_lines();
  int ask_published(Line& line);
  int ask_adaptive(Line& line);
  int open(const Line& line, const Line::Choice& choice);
  void enter_open_trials();
  void grow();
  void review();

  Settings settings_;
  Trials trials_;
  Coverage opened_, told_;         // the first steers the search, and the second only reports
  double opened_gap_ = kInfinity;  // the latest bound of the first
  Indices history_;
  Rule rule_;
  std::vector<Line> lines_;
  std::optional<Refinement> refinement_;
  int level_ = 0, last_level_ = 0;
  int turn_ = 0, entered_ = 0, next_review_ = 0, next_corner_ = 0;
  Stage stage_ = Stage::first;
  double zoom_ = 1;  // divides the shortest interval, once the longer ones hold no promise
};

}  // namespace fejer::lipschitz
