// One side of a matrix, its rows or its columns, dealt to the ranks. Each index has one owner, which is a
// rank that touches it if any does. The others that touch it keep a ghost, and only ghosts ever travel.
#pragma once

#include "parallel/communicator.hpp"
#include "parallel/team.hpp"

namespace fejer {

// There are three ways to hold a vector on this side. *Own* entries are those of places(). *Slots* are what
// the rank's cell of the matrix works on. A *run* is the rank's equal share of the indices, in order.
// A rank that owns nothing has one spare own entry, which no cell touches, so that no vector is empty.
// Making one is collective, as are the methods that move values.
class Halo {
 public:
  // The slots follow `touched`, which ascends. With `own_first` they are the own entries and then the ghosts,
  // which spares copies, and `touched` is overwritten with the slot of each.
  // The two sides of a matrix share their `mail`, the memory for messages.
  Halo(CommunicatorPtr comm, int total, Indices& touched, bool own_first, std::shared_ptr<Vector> mail);

  int total() const { return total_; }
  const Indices& places() const { return places_; }
  int size() const { return std::max(1, length(places_)); }
  int slots() const { return slots_; }
  Range run() const { return share(total_, comm_->rank(), comm_->size()); }
  // True if on every rank the slots are just the places.
  bool is_private() const { return is_private_; }
  // True if an own vector with room for a few ghosts at its end is a vector of slots.
  bool extends_own() const { return own_first_ && 8 * (slots_ - size()) < size(); }

  // The own entries of a vector that this rank has whole.
  template <class Whole>
  Vector own_of(const Whole& whole, double spare = 0) const {
    Vector own(size(), spare);
    for (int k = 0; k < length(places_); ++k) own[k] = whole[places_[k]];
    return own;
  }

  // Gives every slot the value of its owner. With `as_marks`, only whether that is zero.
  void fetch(const Vector& own, Vector& slots, bool as_marks = false) const;
  // Turns slots into own entries, each the sum over the ranks that touch it, in an order that never changes.
  void fold(Vector& values) const;

  Vector run_of(const Vector& own) const;
  Vector own_of_run(const Vector& run) const;
  // `whole` has total() zeros.
  void gather(const Vector& own, double* whole) const;
  Vector gathered(const Vector& own) const;

 private:
  // What this rank shares with another, in the order of the indices.
  struct Link {
    int rank;
    Indices entries;
  };
  using Links = std::vector<Link>;

  Indices choose_owners(const Indices& touched);
  void link_ghosts(Indices& touched, const Indices& owners);
  template <class Take>
  void carry(const Links& from, const Vector& values, bool as_marks, const Links& to, Take take) const;
  // The two ends of the messages between own entries and runs, where a run is sorted by owner.
  void list_run_messages(const Vector& own, const Vector& by_owner, Messages& owned, Messages& in_run) const;
  Indices owner_starts() const;

  CommunicatorPtr comm_;
  std::shared_ptr<Vector> mail_;
  int total_, slots_ = 0;
  bool own_first_, is_private_ = false;
  Indices places_, run_owners_;
  Links lent_, borrowed_;            // own entries that others touch, and the slots of ghosts
  Indices own_entries_, own_slots_;  // the touched among the own, unless those come first
};

}  // namespace fejer
