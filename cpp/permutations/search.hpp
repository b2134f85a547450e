// Branch and cut for the best permutation, or for the whole efficient front.
//
// The search goes in rounds. Each deals some open nodes to the threads of all ranks, and then merges what
// they found in a fixed order, so every rank holds the same archive and zones. Between rounds, swaps of
// nearby values spread each new point along the front.
#pragma once

#include <deque>

#include "parallel/monitor.hpp"
#include "permutations/dive.hpp"

namespace fejer::permutations {

class Search {
 public:
  explicit Search(Problem problem);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // Each node is a step of the monitor. The log shows a single criterion times `sign`.
  Status run(Monitor& monitor, double sign);

  const Problem& problem() const { return problem_; }
  const Archive& archive() const { return archive_; }
  // With one criterion: no permutation in an open node scores more.
  double open_bound() const { return zones_.pool(0).bound(); }

 private:
  struct Task {
    int zone;
    Node node;
  };

  std::vector<Task> deal(int most);
  void dive_round(Monitor& monitor, int workers);
  void spread();
  void exclude_new_points();
  void record(const Order& order);
  Figures figures(double sign) const;
  void refresh_bar(Monitor& monitor);

  const Problem problem_;
  Archive archive_;
  Zones zones_;
  Swaps swaps_;
  std::vector<std::unique_ptr<Diver>> divers_;
  std::deque<Archive::EntryPtr> to_spread_, to_exclude_;
  std::int64_t rounds_ = 0;
  int next_zone_ = 0;
  double last_refresh_ = 0;
  Vector x_, scores_;
};

}  // namespace fejer::permutations
