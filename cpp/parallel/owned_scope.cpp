#include "parallel/owned_scope.hpp"

#include "parallel/communicator.hpp"

namespace fejer {
namespace {

thread_local const Communicator* owners = nullptr;

}  // namespace

OwnedScope::OwnedScope(const Communicator* comm) : previous_(std::exchange(owners, comm)) {}

OwnedScope::~OwnedScope() { owners = previous_; }

void combine_owned(double* values, int sums, int maxima) {
  if (owners) owners->combine(values, sums, maxima);
}

}  // namespace fejer
