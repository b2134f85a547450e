// What the OpenMP runtime has done to the process around us.
#pragma once

#include "parallel/basics.hpp"

namespace fejer {

bool has_openmp();

// The cores of all places, or none if threads are not pinned. Under OMP_PROC_BIND or OMP_PLACES the runtime
// pins the first thread as it loads, and that thread's affinity mask no longer shows what the process may
// use.
Indices pinned_cores();

// Whether this is a forked child in which another library had loaded GNU OpenMP before we came. The parent
// may then have started a pool, and no fork handler of ours has seen the fork.
bool may_have_inherited_pool();

}  // namespace fejer
