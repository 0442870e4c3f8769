// The sum callback for MPI. The library itself links no MPI. Licence: MIT OR Apache-2.0.
//
//     MPI_Comm comm = MPI_COMM_WORLD;
//     trsolve_objective_split_rows(f, trsolve_mpi_sum, &comm);

#ifndef TRSOLVE_MPI_H
#define TRSOLVE_MPI_H

#include <limits.h>
#include <mpi.h>

#include "trsolve.h"

// A trsolve_sum_fn. `comm` points to an MPI_Comm, and must stay valid while the split is in use.
// Only the thread that calls the library calls MPI, so MPI_THREAD_FUNNELED is enough.
static inline int32_t trsolve_mpi_sum(void *comm, int64_t n, double *values) {
    for (int64_t done = 0; done < n; done += INT_MAX) {
        int count = n - done < INT_MAX ? (int)(n - done) : INT_MAX;
        int code = MPI_Allreduce(MPI_IN_PLACE, values + done, count, MPI_DOUBLE, MPI_SUM,
                                 *(MPI_Comm *)comm);
        if (code != MPI_SUCCESS) return -1;
    }
    return 0;
}

#endif  // TRSOLVE_MPI_H
