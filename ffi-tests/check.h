// Assertions for the C, C++ and MPI tests. A failure says where, and ends the program.
#ifndef CHECK_H
#define CHECK_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <trsolve.h>

#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

#define CHECK(condition) check_true(condition, #condition, __FILE__, __LINE__)
#define NEAR(found, expected, tolerance) \
    check_near(found, expected, tolerance, #found, __FILE__, __LINE__)
// The call returns TRSOLVE_`status`, with a message that contains `text`.
#define GIVES(call, status, text) \
    check_status(call, TRSOLVE_##status, text, #call, __FILE__, __LINE__)
#define OK(call) GIVES(call, OK, "")
#define INVALID(call, text) GIVES(call, INVALID_ARGUMENT, text)

// What a loop is working on, for the message of a failure.
static const char *context = "";

static inline void check_true(int holds, const char *code, const char *file, int line) {
    if (holds) return;
    fprintf(stderr, "%s:%d: failed: %s [%s]\n", file, line, code, context);
    exit(1);
}

static inline void check_near(double found, double expected, double tolerance, const char *code,
                              const char *file, int line) {
    int holds = fabs(found - expected) <= tolerance;
    if (!holds) fprintf(stderr, "found %.17g, expected %.17g\n", found, expected);
    check_true(holds, code, file, line);
}

static inline void check_status(trsolve_status found, trsolve_status expected, const char *text,
                                const char *code, const char *file, int line) {
    int holds = found == expected && strstr(trsolve_last_error(), text);
    if (!holds)
        fprintf(stderr, "found %s \"%s\", expected %s \"%s\"\n", trsolve_status_name(found),
                trsolve_last_error(), trsolve_status_name(expected), text);
    check_true(holds, code, file, line);
}

#endif
