// What the tests of life in a host process share. They read Linux's /proc.
#ifndef PROCESS_H
#define PROCESS_H

#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../problems.h"

// A number from /proc/self/status, such as "Threads:".
static inline long process_status(const char *name) {
    char line[256];
    long value = -1;
    FILE *file = fopen("/proc/self/status", "r");
    while (file && fgets(line, sizeof line, file))
        if (strncmp(line, name, strlen(name)) == 0) value = atol(line + strlen(name));
    CHECK(file && fclose(file) == 0 && value >= 0);
    return value;
}

// Runs a test in a process of its own, which must neither crash nor hang.
static inline void in_child(void (*test)(void)) {
    int status;
    pid_t child = fork();
    if (child == 0) {
        alarm(300);
        test();
        exit(0);
    }
    CHECK(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

// Runs a job while only this many more bytes of addresses can be had.
static inline trsolve_status with_room(long bytes, trsolve_status (*job)(void)) {
    struct rlimit original;
    CHECK(getrlimit(RLIMIT_AS, &original) == 0);
    struct rlimit limit = {1024 * process_status("VmSize:") + bytes, original.rlim_max};
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
    trsolve_status status = job();
    CHECK(setrlimit(RLIMIT_AS, &original) == 0);
    return status;
}

// Minimises a problem that is large enough for threads, and returns the minimum.
static inline double solve_large(void) {
    enum { ROWS = 30000, COLUMNS = 500 };
    trsolve_objective *f = random_objective(0, ROWS, COLUMNS);
    trsolve_solver *s = solver("tron");
    double w[COLUMNS] = {0};
    OK(trsolve_minimize(s, f, COLUMNS, w));
    double value = result(s, "value");
    trsolve_solver_free(s);
    trsolve_objective_free(f);
    return value;
}

#endif
