// How many threads the library starts, and how it lives with the host's threads and forks.
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>

#include "process.h"

static void small_problems_start_no_thread(void) {
    double d[3], y[200];
    trsolve_dataset *data;
    trsolve_trainer *t;
    trsolve_model *m;
    OK(trsolve_set_threads(4));
    OK(trsolve_mscg(3, ramp, NULL, ramp_gradient(), 3, 1e-8, d));
    OK(trsolve_tron(2, rosenbrock, NULL, NULL, 1e-8, d));
    write_file("small.svm", "1 1:1\n");
    OK(trsolve_dataset_read("small.svm", &data));
    OK(trsolve_trainer_new("logistic", &t));
    OK(trsolve_train(solver("auto"), t, random_rows(0, 200, 30, y), 200, y, NULL, &m));
    CHECK(process_status("Threads:") == 1);
}

// Keeps at most `most` of the cores that the process has, and returns how many are left.
static int keep_cores(int most) {
    cpu_set_t cores;
    CHECK(sched_getaffinity(0, sizeof cores, &cores) == 0);
    for (int core = 0; CPU_COUNT(&cores) > most; core++) CPU_CLR(core, &cores);
    CHECK(sched_setaffinity(0, sizeof cores, &cores) == 0);
    return CPU_COUNT(&cores);
}

static void one_allowed_core_means_one_thread(void) {
    keep_cores(1);
    solve_large();
    CHECK(process_status("Threads:") == 1);
}

// A container's quota may allow even fewer.
static void two_allowed_cores_mean_no_more_threads(void) {
    int cores = keep_cores(2);
    solve_large();
    CHECK(process_status("Threads:") <= cores);
}

static void the_variable_overrides_the_cores(void) {
    keep_cores(1);
    setenv("TRSOLVE_NUM_THREADS", "3", 1);
    solve_large();
    CHECK(process_status("Threads:") == 3);
    setenv("TRSOLVE_NUM_THREADS", "many", 1);
    INVALID(trsolve_set_threads(0), "TRSOLVE_NUM_THREADS");
}

static void threads_leave_room_under_a_limit_on_addresses(void) {
    rlim_t bytes = 1024 * process_status("VmSize:") + (1L << 30);
    CHECK(setrlimit(RLIMIT_AS, &(struct rlimit){bytes, bytes}) == 0);
    OK(trsolve_set_threads(1000));
    solve_large();
    CHECK(process_status("Threads:") > 1 && process_status("Threads:") < 20);
}

static double parents_minimum;

static void repeat_the_parents_solve(void) {
    CHECK(solve_large() == parents_minimum && process_status("Threads:") == 2);
}

static void a_forked_child_starts_threads_of_its_own(void) {
    OK(trsolve_set_threads(2));
    parents_minimum = solve_large();
    CHECK(process_status("Threads:") == 2);
    in_child(repeat_the_parents_solve);
    repeat_the_parents_solve();
}

enum { SHARERS = 8, N = 300 };
static trsolve_objective *shared_f;
static trsolve_operator *shared_h;

// Writes a minimiser and then a step into 2 N values.
static void *solve_shared(void *answer) {
    trsolve_solver *s = solver("auto");
    double *w = answer;
    char key[32];
    snprintf(key, sizeof key, "%p", answer);
    trsolve_solver_set(s, key, 1);
    OK(trsolve_objective_set(shared_f, "c", 1));
    OK(trsolve_minimize(s, shared_f, N, w));
    OK(trsolve_step(s, shared_h, N, w, 0.01, w + N));
    CHECK(strstr(trsolve_last_error(), key) != NULL);  // Each thread has its own message.
    trsolve_solver_free(s);
    return NULL;
}

static void eight_threads_on_shared_handles_get_the_bits_of_one(void) {
    static double alone[2 * N], answers[SHARERS][2 * N];
    pthread_t threads[SHARERS];
    OK(trsolve_set_threads(2));
    shared_f = random_objective(0, 20000, N);
    OK(trsolve_operator_from_hessian(shared_f, N, alone, &shared_h));
    solve_shared(alone);
    for (int k = 0; k < SHARERS; k++)
        CHECK(pthread_create(&threads[k], NULL, solve_shared, answers[k]) == 0);
    for (int k = 0; k < SHARERS; k++)
        CHECK(pthread_join(threads[k], NULL) == 0 && memcmp(answers[k], alone, sizeof alone) == 0);
}

int main(void) {
    unsetenv("TRSOLVE_NUM_THREADS");
    in_child(small_problems_start_no_thread);
    in_child(one_allowed_core_means_one_thread);
    in_child(two_allowed_cores_mean_no_more_threads);
    in_child(the_variable_overrides_the_cores);
    in_child(threads_leave_room_under_a_limit_on_addresses);
    in_child(a_forked_child_starts_threads_of_its_own);
    in_child(eight_threads_on_shared_handles_get_the_bits_of_one);
    return 0;
}
