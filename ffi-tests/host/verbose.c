// "verbose" prints to standard error, and a host that has closed that still gets its answer.
#include "process.h"

static void step_verbosely(void) {
    trsolve_solver *s = solver("mscg");
    double d[3];
    OK(trsolve_solver_set(s, "verbose", 1));
    OK(trsolve_step(s, from_product(3, ramp, NULL), 3, ramp_gradient(), 3, d));
}

static void into_a_file(void) {
    CHECK(freopen("verbose.log", "w", stderr) != NULL);
    step_verbosely();
}

static void into_nothing(void) {
    close(STDERR_FILENO);
    step_verbosely();
}

int main(void) {
    char text[1 << 14] = {0};
    in_child(into_nothing);
    in_child(into_a_file);
    FILE *log = fopen("verbose.log", "r");
    CHECK(log && fread(text, 1, sizeof text - 1, log) > 0);
    CHECK(strstr(text, "residual") && strstr(text, "the tolerance is met"));
    return 0;
}
