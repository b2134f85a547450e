#include "permutations/sharing.hpp"

#include <numeric>
#include <stdexcept>
#include <string>

namespace fejer::permutations {
namespace {

void pack(const Findings& findings, Vector& out) {
  const auto put = [&](const Order& ranks) { out.insert(out.end(), ranks.begin(), ranks.end()); };
  out.insert(out.end(), {double(findings.nodes), double(findings.pivots),
                         double(findings.permutations.size()), double(findings.open.size())});
  for (const Order& order : findings.permutations) put(order);
  for (const Node& node : findings.open) {
    out.insert(out.end(), {double(node.scenario), node.bound});
    put(node.domain.low), put(node.domain.high), put(node.hint);
  }
}

Findings unpack(const double*& in, int n) {
  const auto take = [&](Order& ranks) { ranks.assign(in, in + n), in += n; };
  Findings findings;
  findings.nodes = static_cast<std::int64_t>(*in++);
  findings.pivots = static_cast<std::int64_t>(*in++);
  findings.permutations.resize(static_cast<std::size_t>(*in++));
  findings.open.resize(static_cast<std::size_t>(*in++));
  for (Order& order : findings.permutations) take(order);
  for (Node& node : findings.open) {
    node.scenario = static_cast<int>(*in++);
    node.bound = *in++;
    take(node.domain.low), take(node.domain.high), take(node.hint);
  }
  return findings;
}

}  // namespace

void share_findings(const Communicator& comm, int n, std::vector<Findings>& findings,
                    std::exception_ptr failure) {
  const int ranks = comm.size(), own = comm.rank();
  Vector packed, sizes(ranks);
  for (int task = own; task < length(findings) && !failure; task += ranks) pack(findings[task], packed);
  sizes[own] = failure ? -1.0 : packed.size();
  comm.reduce(sizes.data(), ranks, Reduction::sum);
  if (failure) std::rethrow_exception(failure);
  for (int rank = 0; rank < ranks; ++rank)
    if (sizes[rank] < 0) throw std::runtime_error("rank " + std::to_string(rank) + " failed");

  // Each rank fills its own stretch and leaves zeros elsewhere, so the sum is exact.
  const auto size_before = [&](int rank) {
    return static_cast<std::size_t>(std::accumulate(sizes.begin(), sizes.begin() + rank, 0.0));
  };
  Vector all(size_before(ranks));
  std::copy(packed.begin(), packed.end(), all.begin() + size_before(own));
  comm.reduce(all.data(), all.size(), Reduction::sum);
  const double* in = all.data();
  for (int rank = 0; rank < ranks; ++rank)
    for (int task = rank; task < length(findings); task += ranks) findings[task] = unpack(in, n);
}

}  // namespace fejer::permutations
