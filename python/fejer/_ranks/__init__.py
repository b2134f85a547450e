"""All that knows MPI."""
