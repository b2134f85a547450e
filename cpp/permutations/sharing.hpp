// How ranks tell each other what a round found.
#pragma once

#include <exception>

#include "parallel/communicator.hpp"
#include "permutations/dive.hpp"

namespace fejer::permutations {

// Collective. Task t was run by rank t mod size; afterwards every rank has the findings of all tasks.
// If any rank brings a failure, all throw.
void share_findings(const Communicator& comm, int n, std::vector<Findings>& findings,
                    std::exception_ptr failure);

}  // namespace fejer::permutations
