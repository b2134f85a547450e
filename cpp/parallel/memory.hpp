// How much memory a solve may plan on.
#pragma once

namespace fejer {

// In bytes: FEJER_MEMORY_MB if it is set, or else the least of this process's limit and its share of the
// machine or the container, among so many processes.
double process_memory(int sharing = 1);

// The same for the solve in progress on this thread. All ranks of a solve get the same figure.
double memory_allowance();

}  // namespace fejer
