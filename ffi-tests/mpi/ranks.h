// What the MPI tests share. Every rank makes every check, and each failure is caused by one rank.
#ifndef RANKS_H
#define RANKS_H

#include <time.h>
#include <trsolve_mpi.h>

#include "../problems.h"

static MPI_Comm comm;
static int rank, ranks;
static int is_culprit;

// MPI's own waits by spinning, which takes minutes where ranks outnumber cores. This one stands in
// for it, as the profiling interface allows, and sleeps.
int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm on) {
    const struct timespec pause = {0, 20000};
    MPI_Request request;
    int done = 0, code = MPI_Iallreduce(in, out, count, type, op, on, &request);
    for (; code == MPI_SUCCESS && !done; nanosleep(&pause, NULL))
        code = MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    return code;
}

static inline void join(void) {
    int threading;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &threading);
    comm = MPI_COMM_WORLD;
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    is_culprit = rank == (ranks > 2 ? 2 : ranks - 1);
}

// Where a rank's share of `total` begins. With more than two ranks, rank 1 holds nothing.
static inline int share_start(int of_rank, int total) {
    return total * (ranks > 2 && of_rank == 1 ? 2 : of_rank) / ranks;
}

static inline int is_same_everywhere(double value) {
    double extremes[] = {value, -value};
    MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_DOUBLE, MPI_MAX, comm);
    return extremes[0] == value && -extremes[1] == value;
}

// The message that tells the culprit its fault, and the others whose it was.
static inline const char *blame(const char *fault) { return is_culprit ? fault : "another rank"; }

static inline int32_t culprit_interrupts(void *user, const trsolve_solver *s, int64_t n,
                                         const double *x) {
    (void)user, (void)n, (void)x;
    return is_culprit && result(s, "iterations") >= 1;
}

// Has the culprit alone stop `solve` early, in each way that it can.
static inline void one_rank_stops_all(trsolve_solver *s,
                                      trsolve_status (*solve)(trsolve_solver *)) {
    const char *const limits[] = {"max_seconds", "max_iterations", "max_products"};
    const double values[] = {0, 1, 2};
    for (int k = 0; k < COUNT(limits); k++) {
        // Not every method takes max_products, or makes products.
        trsolve_status status = trsolve_solver_set(s, limits[k], is_culprit ? values[k] : INFINITY);
        if (k == 2 && status != TRSOLVE_OK) continue;
        OK(status);
        status = solve(s);
        if (k < 2 || result(s, "products") > 0) GIVES(status, LIMIT_REACHED, blame(limits[k]));
        CHECK(is_same_everywhere(status) && is_same_everywhere(result(s, "value")));
        OK(trsolve_solver_set(s, limits[k], INFINITY));
    }
    OK(trsolve_solver_set_progress(s, is_culprit ? culprit_interrupts : NULL, NULL));
    GIVES(solve(s), INTERRUPTED, blame("progress"));
    OK(trsolve_solver_set_progress(s, NULL, NULL));
    OK(solve(s));
}

#endif
