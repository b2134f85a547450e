#include "linalg/matrix/halo.hpp"

#include <cstring>
#include <numeric>

namespace fejer {
namespace {

constexpr int kLongestTurn = 256;  // indices in a row that go to the same of several ranks that touch them
constexpr int kWordBits = 64;

// The first number of a message. A sparse one has a bit for each value, and then those that are not zero.
enum Form { kDense, kSparse, kMarks, kZeros };

int words_for(int count) { return (count + kWordBits - 1) / kWordBits; }

std::size_t longest_message(const Indices& entries) {
  return 1 + words_for(length(entries)) + entries.size();
}

// Fills `message` with values[entries] in the shortest form, and returns its length.
std::size_t pack(const Vector& values, const Indices& entries, bool as_marks, double* message) {
  const int count = length(entries), words = words_for(count);
  int used = 0;
  for (int k = 0; k < count; ++k) used += (message[1 + k] = values[entries[k]]) != 0;
  const bool must_fill = longest_message(entries) * sizeof(double) > kLongestMessageBytes;
  if (must_fill || (!as_marks && used > 0 && used + words >= count)) {
    message[0] = kDense;
    return must_fill ? longest_message(entries) : 1 + count;
  }
  message[0] = used == 0 ? kZeros : as_marks ? kMarks : kSparse;
  if (used == 0) return 1;
  double* kept = &message[1 + words];
  for (int word = 0; word < words; ++word) {
    std::uint64_t bits = 0;
    for (int k = word * kWordBits, bit = 0; k < count && bit < kWordBits; ++k, ++bit) {
      const bool is_used = (*kept = values[entries[k]]) != 0;
      bits |= std::uint64_t{is_used} << bit, kept += is_used;
    }
    std::memcpy(&message[1 + word], &bits, sizeof bits);
  }
  return 1 + words + (as_marks ? 0 : used);
}

// Calls take(entry, value), but perhaps not for zeros.
template <class Take>
void unpack(const double* message, const Indices& entries, Take take) {
  const int count = length(entries), words = words_for(count), form = static_cast<int>(message[0]);
  if (form == kDense) {
    for (int k = 0; k < count; ++k) take(entries[k], message[1 + k]);
  } else if (form != kZeros) {
    const double* kept = &message[1 + words];
    for (int word = 0; word < words; ++word) {
      std::uint64_t bits;
      std::memcpy(&bits, &message[1 + word], sizeof bits);
      for (; bits != 0; bits &= bits - 1)
        take(entries[word * kWordBits + __builtin_ctzll(bits)], form == kMarks ? 1 : *kept++);
    }
  }
}

// Where the ascending indices pass from one rank's run to the next.
Indices run_edges(const Indices& indices, int total, int ranks) {
  Indices edges{0};
  for (int rank = 0; rank < ranks; ++rank) {
    const auto end = std::lower_bound(indices.begin(), indices.end(), share(total, rank, ranks).end);
    edges.push_back(static_cast<int>(end - indices.begin()));
  }
  return edges;
}

}  // namespace

Halo::Halo(CommunicatorPtr comm, int total, Indices& touched, bool own_first, std::shared_ptr<Vector> mail)
    : comm_(std::move(comm)), mail_(std::move(mail)), total_(total), own_first_(own_first) {
  const Indices owners = choose_owners(touched);
  double differs = touched != places_;
  comm_->reduce(&differs, 1, Reduction::max);
  is_private_ = differs == 0;
  link_ghosts(touched, owners);
}

// Each rank settles the owners in its run, so none needs a list of all indices. Sets `places_`.
Indices Halo::choose_owners(const Indices& touched) {
  const int ranks = comm_->size(), self = comm_->rank(), first = run().begin;
  const Indices edges = run_edges(touched, total_, ranks);
  std::vector<Indices> lists;
  for (int rank = 0; rank < ranks; ++rank)
    lists.emplace_back(touched.begin() + edges[rank], touched.begin() + edges[rank + 1]);
  lists = comm_->all_to_all(lists);

  Indices waits(
      run().size());  // first how many ranks touch an index, and then how many come before its owner
  for (const Indices& list : lists) {
    for (const int index : list) ++waits[index - first];
  }
  const int turn = std::clamp(total_ / ranks / ranks, 1, kLongestTurn);
  Indices untouched;
  for (int k = 0; k < length(waits); ++k) {
    if (waits[k] == 0) untouched.push_back(first + k);
    waits[k] = waits[k] > 1 ? (first + k) / turn % waits[k] : 0;
  }
  run_owners_.assign(waits.size(), self);
  for (int rank = 0; rank < ranks; ++rank) {
    for (const int index : lists[rank]) {
      if (waits[index - first]-- == 0) run_owners_[index - first] = rank;
    }
  }
  for (Indices& list : lists) {
    for (int& index : list) index = run_owners_[index - first];
  }

  Indices owners;
  owners.reserve(touched.size());
  for (const Indices& list : comm_->all_to_all(lists)) owners.insert(owners.end(), list.begin(), list.end());
  places_.reserve(untouched.size() + std::count(owners.begin(), owners.end(), self));
  for (int k = 0; k < length(touched); ++k) {
    if (owners[k] == self) places_.push_back(touched[k]);
  }
  const auto middle = places_.insert(places_.end(), untouched.begin(), untouched.end());
  std::inplace_merge(places_.begin(), middle, places_.end());
  return owners;
}

void Halo::link_ghosts(Indices& touched, const Indices& owners) {
  const int ranks = comm_->size();
  std::vector<Indices> wanted(ranks), ghosts(ranks);
  slots_ = own_first_ ? size() : length(touched);
  for (int k = 0, own = 0; k < length(touched); ++k) {
    if (owners[k] != comm_->rank()) {
      wanted[owners[k]].push_back(touched[k]);
      ghosts[owners[k]].push_back(own_first_ ? touched[k] = slots_++ : k);
      continue;
    }
    while (places_[own] < touched[k]) ++own;
    if (own_first_) touched[k] = own;
    if (!own_first_ && !is_private_) own_entries_.push_back(own), own_slots_.push_back(k);
  }
  wanted = comm_->all_to_all(wanted);
  for (int rank = 0; rank < ranks; ++rank) {
    auto place = places_.begin();
    for (int& index : wanted[rank]) {
      place = std::find(place, places_.end(), index);
      index = static_cast<int>(place - places_.begin());
    }
    if (!wanted[rank].empty()) lent_.push_back({rank, std::move(wanted[rank])});
    if (!ghosts[rank].empty()) borrowed_.push_back({rank, ghosts[rank]});
  }
}

template <class Take>
void Halo::carry(const Links& from, const Vector& values, bool as_marks, const Links& to, Take take) const {
  if (from.empty() && to.empty()) return;
  std::size_t room = 0;
  for (const Links* links : {&from, &to}) {
    for (const Link& link : *links) room += longest_message(link.entries);
  }
  if (mail_->size() < room) *mail_ = Vector(), mail_->resize(room);
  double* next = mail_->data();
  Messages sent, received;
  for (const auto& [rank, entries] : from) {
    sent.emplace_back(rank, next, pack(values, entries, as_marks, next));
    next += longest_message(entries);
  }
  for (const auto& [rank, entries] : to) {
    received.emplace_back(rank, next, longest_message(entries));
    next += longest_message(entries);
  }
  comm_->exchange(sent, received);
  for (std::size_t k = 0; k < to.size(); ++k)
    unpack(static_cast<double*>(received[k].data), to[k].entries, take);
}

void Halo::fetch(const Vector& own, Vector& slots, bool as_marks) const {
  slots.resize(slots_);
  const int copied = own_first_ ? size() : is_private_ ? slots_ : 0;
  std::fill(std::copy_n(own.begin(), copied, slots.begin()), slots.end(), 0.0);
  for (int k = 0; k < length(own_slots_); ++k) slots[own_slots_[k]] = own[own_entries_[k]];
  carry(lent_, own, as_marks, borrowed_, [&](int slot, double value) { slots[slot] = value; });
}

void Halo::fold(Vector& values) const {
  const bool in_place = own_first_ || is_private_;
  Vector apart(in_place ? 0 : size());
  Vector& own = in_place ? values : apart;
  for (int k = 0; k < length(own_slots_); ++k) own[own_entries_[k]] = values[own_slots_[k]];
  carry(borrowed_, values, false, lent_, [&](int entry, double value) { own[entry] += value; });
  in_place ? values.resize(size()) : values.assign(own.begin(), own.end());
}

Indices Halo::owner_starts() const {
  Indices starts(comm_->size() + 1);
  for (const int owner : run_owners_) ++starts[owner + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}

void Halo::list_run_messages(const Vector& own, const Vector& by_owner, Messages& owned,
                             Messages& in_run) const {
  const Indices edges = run_edges(places_, total_, comm_->size()), starts = owner_starts();
  for (int rank = 0; rank < comm_->size(); ++rank) {
    owned.emplace_back(rank, own.data() + edges[rank], edges[rank + 1] - edges[rank]);
    in_run.emplace_back(rank, by_owner.data() + starts[rank], starts[rank + 1] - starts[rank]);
  }
}

Vector Halo::run_of(const Vector& own) const {
  Vector by_owner(run_owners_.size()), values(by_owner.size());
  Messages owned, in_run;
  list_run_messages(own, by_owner, owned, in_run);
  comm_->exchange(owned, in_run);
  Indices next = owner_starts();
  for (int k = 0; k < length(values); ++k) values[k] = by_owner[next[run_owners_[k]]++];
  return values;
}

Vector Halo::own_of_run(const Vector& values) const {
  Vector by_owner(run_owners_.size()), own(size());
  Indices next = owner_starts();
  for (int k = 0; k < length(values); ++k) by_owner[next[run_owners_[k]]++] = values[k];
  Messages owned, in_run;
  list_run_messages(own, by_owner, owned, in_run);
  comm_->exchange(in_run, owned);
  return own;
}

void Halo::gather(const Vector& own, double* whole) const {
  double used = std::any_of(own.begin(), own.end(), [](double value) { return value != 0; });
  comm_->reduce(&used, 1, Reduction::max);
  if (used == 0) return;
  const Vector values = run_of(own);
  std::copy(values.begin(), values.end(), whole + run().begin);
  Indices counts;
  for (int rank = 0; rank < comm_->size(); ++rank)
    counts.push_back(share(total_, rank, comm_->size()).size());
  comm_->all_gather(whole, counts);
}

Vector Halo::gathered(const Vector& own) const {
  Vector whole(total_);
  gather(own, whole.data());
  return whole;
}

}  // namespace fejer
