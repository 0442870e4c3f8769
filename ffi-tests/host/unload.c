// dlclose right after a threaded solve, as MATLAB's `clear mex` does. Not linked to the library.
#include <dlfcn.h>

#include "process.h"

#define LOADED(name) (__extension__(__typeof__(&name)) dlsym(library, #name))

static int32_t twice(void *user, int64_t n, const double *v, double *out) {
    (void)user;
    while (n-- > 0) out[n] = 2 * v[n];
    return 0;
}

int main(int argc, char **argv) {
    enum { N = 1000000 };
    double *g = zeros(N), *d = zeros(N);
    CHECK(argc == 2);
    for (int round = 1; round <= 5; round++) {
        void *library = dlopen(argv[1], RTLD_NOW);
        CHECK(library != NULL);
        g[N - 1] = round;
        CHECK(LOADED(trsolve_set_threads)(2) == TRSOLVE_OK);
        CHECK(LOADED(trsolve_mscg)(N, twice, NULL, g, 100, 1e-8, d) == TRSOLVE_OK);
        CHECK(dlclose(library) == 0);
        NEAR(d[N - 1], -0.5 * round, 1e-12);
        usleep(20000);
        CHECK(process_status("Threads:") == 2);
    }
    return 0;
}
