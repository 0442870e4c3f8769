// trsolve: trust-region steps, smooth minimisation and linear models. C99 and C++.
// Generated from src/ffi by `make header`. Licence: MIT OR Apache-2.0.
//
// Statuses. Whatever can fail returns one, and trsolve_last_error says why it is not zero. After a
// positive status the output holds the best point found. After a negative one it is untouched, or
// holds the best finite point found.
//
// Handles. A new one comes back through the last argument, as NULL on failure. Handles keep alive
// what they were built from, so they can be freed in any order, even from a callback: the call in
// progress then runs on to its end. Freeing NULL is harmless.
//
// Arrays. Each comes with its length, and a wrong length is an error. A pointer may be NULL where
// its length is 0. An output must not overlap another array of the call; that too is an error.
// Constructors copy the arrays that they are given, except under TRSOLVE_BORROW. Strings end in a
// zero byte.
//
// Keys. An unknown name, key or flag, a key that the method does not use ("auto" takes all), or a
// value out of range is an error that lists what is valid. Combinations are checked when solving.
//
// Callbacks. They run on the calling thread, one at a time, and must return normally: no longjmp
// and no exception. One that fails ends the solve with TRSOLVE_CALLBACK_FAILED. They may call the
// library, but a running solver answers only trsolve_solver_get and trsolve_solver_get_text. `user`
// is passed through, and must stay valid while anything built on the callback is used.
//
// Threads. Threads can share every handle but a solver, which belongs to one thread at a time;
// shared callbacks must then be thread-safe. The same input, machine and thread count give the same
// bits, unless max_seconds ends the solve. The library prints only when "verbose" is set.
//
// Ranks. Once something is split, solving with it, evaluating it and applying it are collective,
// and all ranks return the same status. A callback finishes its own communication before it fails.

#ifndef TRSOLVE_H
#define TRSOLVE_H

#include <stdint.h>

// Matrix flag: CSC (start has columns + 1 entries) or column-major, as in MATLAB and Julia.
#define TRSOLVE_BY_COLUMN 1u

// Matrix flag: both start and index count from 1.
#define TRSOLVE_ONE_BASED 2u

// Matrix flag: one triangle, either, of a symmetric matrix is given.
#define TRSOLVE_TRIANGLE 4u

// Matrix flag: the buffers outlive all that is built on them, unchanged, so the library uses them
// where they lie: a dense matrix, and a sparse one with sorted indices, by row or else symmetric.
// It still copies data that it can store more narrowly, a triangle, and indices that are not
// zero-based int32_t. To change the values, free all that is built on them and build it again.
// Indices are checked only once, so changing borrowed indices can corrupt memory.
#define TRSOLVE_BORROW 8u

// The rows and labels of a LIBSVM file. It never changes.
typedef struct trsolve_dataset trsolve_dataset;

// A sparse or dense matrix, checked and held in the library's own layout. It never changes.
typedef struct trsolve_matrix trsolve_matrix;

// A linear classifier or regression. It never changes. A regression has one output. So has a model
// of two classes, whose positive side is the larger label. With more classes, output k belongs to
// the k-th smallest label.
typedef struct trsolve_model trsolve_model;

// A smooth function to minimise. Solves and operators take a snapshot of its settings.
typedef struct trsolve_objective trsolve_objective;

// A symmetric n by n linear operator. It never changes.
typedef struct trsolve_operator trsolve_operator;

// Models along a grid of l1 or c, with their cross-validated scores. It never changes.
typedef struct trsolve_path trsolve_path;

// A method, its settings, the results of its last solve, and memory that the next one reuses.
typedef struct trsolve_solver trsolve_solver;

// What to fit: a loss and its settings. Each call takes a snapshot of them.
typedef struct trsolve_trainer trsolve_trainer;

// Zero for success, positive for an early stop, negative for an error.
typedef int32_t trsolve_status;

// Sets out = H v, both of length n. Returns 0, or anything else to fail.
typedef int32_t (*trsolve_product_fn)(void *user, int64_t n, const double *v, double *out);

// Sets *f = f(x), and its gradient unless that is NULL. Returns 0, or a negative number to fail.
// A positive number, or an f that is not finite, says that x is outside the domain: the solver
// then backs off.
typedef int32_t (*trsolve_value_fn)(void *user,
                                    int64_t n,
                                    const double *x,
                                    double *f,
                                    double *gradient);

// Sets out to the Hessian at x times v. Returns 0, or anything else to fail. During a
// minimisation x is the point of the latest value call, and that call asked for the gradient, so
// it may cache what this one needs.
typedef int32_t (*trsolve_hessian_fn)(void *user,
                                      int64_t n,
                                      const double *x,
                                      const double *v,
                                      double *out);

// Sets the m residuals r at x. Returns as a value callback does.
typedef int32_t (*trsolve_residual_fn)(void *user, int64_t n, const double *x, int64_t m, double *r);

// Replaces the n values by their sums over all ranks, in any order of addition. Returns
// 0, or anything else to fail. trsolve_mpi.h makes one from a communicator.
typedef int32_t (*trsolve_sum_fn)(void *user, int64_t n, double *values);

// Fills the nnz values of a matrix whose pattern is fixed; they start as zeros. Returns 0, or
// anything else to fail. x is as for trsolve_hessian_fn, or for a Jacobian the point of the latest
// residual call.
typedef int32_t (*trsolve_entries_fn)(void *user,
                                      int64_t n,
                                      const double *x,
                                      int64_t nnz,
                                      double *value);

// Makes a matrix, by any constructor, whose pattern may differ from the last. The library frees it.
// x and the result are as for trsolve_entries_fn.
typedef int32_t (*trsolve_builder_fn)(void *user,
                                      int64_t n,
                                      const double *x,
                                      trsolve_matrix **out);

// Sets out = J v, or J' v if transpose is 1, where J is the m by n Jacobian at x, the point of the
// latest residual call. Returns 0, or anything else to fail.
typedef int32_t (*trsolve_jacobian_fn)(void *user,
                                       int64_t n,
                                       const double *x,
                                       int64_t m,
                                       int32_t transpose,
                                       const double *v,
                                       double *out);

// Fills the nnz values of sum_i weights[i] * (the Hessian of c_i at x); they start as zeros. x is
// the point of the latest call for c. Returns 0, or anything else to fail.
typedef int32_t (*trsolve_curvature_entries_fn)(void *user,
                                                int64_t n,
                                                const double *x,
                                                int64_t m,
                                                const double *weights,
                                                int64_t nnz,
                                                double *value);

// Makes that sum as a matrix, by any constructor. The library frees it.
typedef int32_t (*trsolve_curvature_builder_fn)(void *user,
                                                int64_t n,
                                                const double *x,
                                                int64_t m,
                                                const double *weights,
                                                trsolve_matrix **out);

// Sets out to that sum times v, both of length n.
typedef int32_t (*trsolve_curvature_product_fn)(void *user,
                                                int64_t n,
                                                const double *x,
                                                int64_t m,
                                                const double *weights,
                                                const double *v,
                                                double *out);

// Called at the start and after each outer iteration; trsolve_solver_get on `solver` gives the
// results so far. x is the accepted point, or NULL (and n is 0) where it has not been formed.
// Returns 0, or anything else to stop with TRSOLVE_INTERRUPTED.
typedef int32_t (*trsolve_progress_fn)(void *user,
                                       const trsolve_solver *solver,
                                       int64_t n,
                                       const double *x);

// Success. For a solve: the tolerance is met, judged on the point returned.
#define TRSOLVE_OK 0

// Stopped by max_iterations, max_products, max_evaluations or max_seconds.
#define TRSOLVE_LIMIT_REACHED 1

// Stopped because the progress callback returned nonzero.
#define TRSOLVE_INTERRUPTED 2

// Stopped because rounding prevents further progress.
#define TRSOLVE_STALLED 3

// Stopped because the problem has no minimum.
#define TRSOLVE_UNBOUNDED 4

// Stopped where the violation of constraints, or of equations, is locally least, but not 0.
#define TRSOLVE_INFEASIBLE 5

// An argument or setting is not valid.
#define TRSOLVE_INVALID_ARGUMENT (-1)

// A NaN or an infinity was given, or arose.
#define TRSOLVE_NOT_FINITE (-2)

// H is not symmetric.
#define TRSOLVE_NOT_SYMMETRIC (-3)

// A callback reported a failure.
#define TRSOLVE_CALLBACK_FAILED (-4)

// An allocation failed.
#define TRSOLVE_OUT_OF_MEMORY (-5)

// A file could not be read or written, or is malformed.
#define TRSOLVE_FILE_ERROR (-6)

// A fault in the library.
#define TRSOLVE_INTERNAL_ERROR (-7)

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, as "major.minor.patch".
const char *trsolve_version(void);

// A status's name without its prefix, such as "LIMIT_REACHED"; "UNKNOWN" for any other number.
const char *trsolve_status_name(trsolve_status status);

// Why this thread's last nonzero status came, in UTF-8; never NULL. The text belongs to the
// thread, and its next nonzero status overwrites it.
const char *trsolve_last_error(void);

// Sets how many threads the library may use in this process, the calling one included. The
// default, 0, means the variable TRSOLVE_NUM_THREADS, or else the cores that the process may use.
// Threads start only for a problem large enough to gain from them.
trsolve_status trsolve_set_threads(int32_t count);

// One call: minimises d'Hd/2 + g'd over |d| <= radius by multi-stage conjugate gradients, where
// `product` applies H. g and d have length n, and d is output only. See trsolve_step.
trsolve_status trsolve_mscg(int64_t n,
                            trsolve_product_fn product,
                            void *user,
                            const double *g,
                            double radius,
                            double tolerance,
                            double *d);

// As trsolve_mscg, for an n by n matrix in zero-based CSR with both triangles given.
trsolve_status trsolve_mscg_csr(int64_t n,
                                int64_t nnz,
                                const int32_t *start,
                                const int32_t *index,
                                const double *value,
                                const double *g,
                                double radius,
                                double tolerance,
                                double *d);

// One call: minimises f by trust-region Newton, from the start in x, of length n. `hessian` may
// be NULL. See trsolve_minimize.
trsolve_status trsolve_tron(int64_t n,
                            trsolve_value_fn value,
                            trsolve_hessian_fn hessian,
                            void *user,
                            double tolerance,
                            double *x);

// As trsolve_tron, by conjugate gradients with subspace optimisation.
trsolve_status trsolve_cgso(int64_t n,
                            trsolve_value_fn value,
                            trsolve_hessian_fn hessian,
                            void *user,
                            double tolerance,
                            double *x);

// A matrix from compressed rows: row i holds value[k] in column index[k], for k from start[i] up
// to start[i + 1]. start has rows + 1 entries, and index and value have nnz. Indices may be
// unsorted, and repeats add up. flags is 0 or a sum of the matrix flags.
trsolve_status trsolve_matrix_csr(int64_t rows,
                                  int64_t columns,
                                  int64_t nnz,
                                  const int32_t *start,
                                  const int32_t *index,
                                  const double *value,
                                  uint32_t flags,
                                  trsolve_matrix **out);

// As trsolve_matrix_csr, with 64-bit start and index.
trsolve_status trsolve_matrix_csr64(int64_t rows,
                                    int64_t columns,
                                    int64_t nnz,
                                    const int64_t *start,
                                    const int64_t *index,
                                    const double *value,
                                    uint32_t flags,
                                    trsolve_matrix **out);

// As trsolve_matrix_csr, with float values. Products are still taken in double.
trsolve_status trsolve_matrix_csr_f32(int64_t rows,
                                      int64_t columns,
                                      int64_t nnz,
                                      const int32_t *start,
                                      const int32_t *index,
                                      const float *value,
                                      uint32_t flags,
                                      trsolve_matrix **out);

// As trsolve_matrix_csr, with 64-bit start and index and float values.
trsolve_status trsolve_matrix_csr64_f32(int64_t rows,
                                        int64_t columns,
                                        int64_t nnz,
                                        const int64_t *start,
                                        const int64_t *index,
                                        const float *value,
                                        uint32_t flags,
                                        trsolve_matrix **out);

// A matrix from rows * columns values, row after row unless TRSOLVE_BY_COLUMN is set. With
// TRSOLVE_TRIANGLE the other triangle must hold zeros.
trsolve_status trsolve_matrix_dense(int64_t rows,
                                    int64_t columns,
                                    const double *value,
                                    uint32_t flags,
                                    trsolve_matrix **out);

// As trsolve_matrix_dense, with float values, which stay floats. Products are taken in double.
trsolve_status trsolve_matrix_dense_f32(int64_t rows,
                                        int64_t columns,
                                        const float *value,
                                        uint32_t flags,
                                        trsolve_matrix **out);

// Reads a real matrix from a Matrix Market file: plain, .gz, .bz2 or .xz.
trsolve_status trsolve_matrix_read_market(const char *path, trsolve_matrix **out);

// A matrix's size. nnz counts the entries that are not zero, in both triangles. Any of the three
// outputs may be NULL.
trsolve_status trsolve_matrix_shape(const trsolve_matrix *m,
                                    int64_t *rows,
                                    int64_t *columns,
                                    int64_t *nnz);

// Copies a matrix out as zero-based CSR with sorted indices. rows and nnz are those of
// trsolve_matrix_shape; start has rows + 1 entries, and index and value have nnz.
trsolve_status trsolve_matrix_export(const trsolve_matrix *m,
                                     int64_t rows,
                                     int64_t nnz,
                                     int64_t *start,
                                     int64_t *index,
                                     double *value);

// Frees a matrix.
void trsolve_matrix_free(trsolve_matrix *m);

// The operator that `product` applies.
trsolve_status trsolve_operator_from_fn(int64_t n,
                                        trsolve_product_fn product,
                                        void *user,
                                        trsolve_operator **out);

// A square matrix as an operator; TRSOLVE_NOT_SYMMETRIC unless it is nearly symmetric.
trsolve_status trsolve_operator_from_matrix(const trsolve_matrix *h,
                                            trsolve_operator **out);

// shift I + X' diag(weight) X, never formed. weight has length rows, or is NULL for ones.
trsolve_status trsolve_operator_from_gram(const trsolve_matrix *x,
                                          int64_t rows,
                                          const double *weight,
                                          double shift,
                                          trsolve_operator **out);

// The Hessian of f at x, of length n. If f's rows are split, so are the operator's; this call
// itself is not collective. Without a gradient, up to 500 variables, it takes about n^2 values now.
trsolve_status trsolve_operator_from_hessian(const trsolve_objective *f,
                                             int64_t n,
                                             const double *x,
                                             trsolve_operator **out);

// Sets out = H v, both of length n.
trsolve_status trsolve_operator_apply(const trsolve_operator *h,
                                      int64_t n,
                                      const double *v,
                                      double *out);

// Frees an operator.
void trsolve_operator_free(trsolve_operator *h);

// A function of n variables from callbacks. With a NULL `hessian`, products come from differences
// of gradients.
trsolve_status trsolve_objective_from_fn(int64_t n,
                                         trsolve_value_fn value,
                                         trsolve_hessian_fn hessian,
                                         void *user,
                                         trsolve_objective **out);

// The same for a callback that gives f alone, and is never asked for a gradient. That comes from
// central differences, at 2 n evaluations or more.
trsolve_status trsolve_objective_from_value(int64_t n,
                                            trsolve_value_fn value,
                                            void *user,
                                            trsolve_objective **out);

// f = |r(x)|^2 / 2, for m residuals of n variables. The Jacobian comes from differences until one
// is set.
trsolve_status trsolve_objective_from_residuals(int64_t n,
                                                int64_t m,
                                                trsolve_residual_fn residual,
                                                void *user,
                                                trsolve_objective **out);

// l2/2 |w|^2 + c sum_i weight[i] loss(z, y[i]), where z = (row i of x) w + b. y and weight have
// length rows, and a NULL weight means ones. There is one variable for each column of x.
//
//   "logistic"             log(1 + exp(-y z)), for y = 1 or -1
//   "squared_hinge"        max(0, 1 - y z)^2, for y = 1 or -1
//   "squared"              (z - y)^2
//   "squared_insensitive"  max(0, |z - y| - epsilon)^2
//   "log_barrier"          -log(z - y)
//   "power"                (z - y)^power
//   "hinge"                max(0, 1 - y z), for y = 1 or -1; for "dual" and "auto" only
//   "absolute"             max(0, |z - y| - epsilon); for "dual" and "auto" only
//   "poisson"              exp(z) - y z, for y >= 0
//   "multinomial"          log sum_k exp(z_k) - z_y, for y from 0 to K - 1, where K - 1 is the
//                          largest y and at least 1. The variables are class 0's w and any b, then
//                          class 1's, and so on
//   "huber"                (z - y)^2 up to |z - y| = loss_scale, and linear beyond
//   "tweedie"              exp((2 - p) z) / (2 - p) + y exp((1 - p) z) / (p - 1), for y >= 0 and
//                          p = power. At 1 it is "poisson", and at 2 the gamma's z + y exp(-z)
trsolve_status trsolve_objective_from_data(const trsolve_matrix *x,
                                           int64_t rows,
                                           const double *y,
                                           const double *weight,
                                           const char *loss,
                                           trsolve_objective **out);

// Changes a setting of an objective. The keys, with their defaults. Over data:
//
//   "c" (1), "l2" (1)  the weights of the losses and of the ridge
//   "intercept" (0)    at 1, an unpenalised b is one more variable, the last
//   "epsilon" (0.1)    for the losses that have it
//   "power"            an even number (2) for the loss of that name; from 1 to 2 (1.5) for "tweedie"
//   "loss_scale" (1)   for "huber"
//
// For any objective:
//
//   "l1" (0)           adds l1 |w|_1, or see trsolve_objective_set_groups; the lasso also has l2 = 0
//   "l1_bound" (INFINITY)  requires |w|_1 <= l1_bound; neither touches an intercept
//
// For residuals:
//
//   "equations" (0)    at 1, only a root is OK, and any other minimum is TRSOLVE_INFEASIBLE
//   "loss_scale" (1)   see trsolve_objective_set_text
//   "sigma"            the standard deviation of a residual, for the covariance; by default estimated
trsolve_status trsolve_objective_set(trsolve_objective *f,
                                     const char *key,
                                     double value);

// Copies a vector into an objective over data, or with NULL removes it:
//
//   "offset"      for each row, a known number that is added to z; not for "multinomial"
//   "l2_weights"  for each column, a factor on l2 of at least 0
trsolve_status trsolve_objective_set_vector(trsolve_objective *f,
                                            const char *key,
                                            int64_t n,
                                            const double *values);

// Changes a text setting of an objective from residuals. The one key is "loss", which makes
// f = sum_i loss_scale^2 rho(z_i) / 2 with z_i = (r_i / loss_scale)^2:
//
//   "linear"   z, the default
//   "huber"    z up to 1, and 2 sqrt(z) - 1 beyond
//   "soft_l1"  2 (sqrt(1 + z) - 1)
//   "cauchy"   log(1 + z)
//   "arctan"   arctan(z)
trsolve_status trsolve_objective_set_text(trsolve_objective *f,
                                          const char *key,
                                          const char *value);

// Requires lower <= x <= upper, in place of any earlier bounds. Either may be NULL, an entry may be
// infinite, and equal entries fix a variable. The start is projected, and no callback is called
// outside, not even for a difference. Over data, n counts the intercept, so set that first.
trsolve_status trsolve_objective_set_bounds(trsolve_objective *f,
                                            int64_t n,
                                            const double *lower,
                                            const double *upper);

// Sets *value = f(x), any l1 term included, and the gradient without that term, of length n like x.
// Either output may be NULL. A point outside the domain, the bounds or the L1 ball gives
// TRSOLVE_NOT_FINITE.
trsolve_status trsolve_objective_evaluate(const trsolve_objective *f,
                                          int64_t n,
                                          const double *x,
                                          double *value,
                                          double *gradient);

// Compares the callbacks at x with differences, to a relative tolerance such as 1e-5, in about
// 4 n evaluations. A mismatch gives TRSOLVE_INVALID_ARGUMENT, and trsolve_last_error names the
// callback and the index. Those of constraints are checked too.
trsolve_status trsolve_objective_check_derivatives(const trsolve_objective *f,
                                                   int64_t n,
                                                   const double *x,
                                                   double tolerance);

// Declares that other ranks hold further rows of the data, and each holds all of w. Evaluating or
// minimising f, and applying its Hessian, are then collective.
trsolve_status trsolve_objective_split_rows(trsolve_objective *f,
                                            trsolve_sum_fn sum,
                                            void *user);

// Frees an objective.
void trsolve_objective_free(trsolve_objective *f);

// Gives the Hessian of an objective from a value callback as a matrix, which `entries` fills at
// most once a point. The pattern is copied, and is as for trsolve_matrix_csr64, flags included. A
// NULL start means dense, and nnz is then n * n.
trsolve_status trsolve_objective_set_hessian_matrix(trsolve_objective *f,
                                                    int64_t nnz,
                                                    const int64_t *start,
                                                    const int64_t *index,
                                                    uint32_t flags,
                                                    trsolve_entries_fn entries,
                                                    void *user);

// Gives the m by n Jacobian of residuals as a matrix, in the same way.
trsolve_status trsolve_objective_set_jacobian_matrix(trsolve_objective *f,
                                                     int64_t nnz,
                                                     const int64_t *start,
                                                     const int64_t *index,
                                                     uint32_t flags,
                                                     trsolve_entries_fn entries,
                                                     void *user);

// Gives the pattern of a sparse Jacobian alone. The Jacobian then comes from differences, in which
// columns that share no row move together: a banded one takes as many evaluations as its band is wide.
trsolve_status trsolve_objective_set_jacobian_pattern(trsolve_objective *f,
                                                      int64_t nnz,
                                                      const int64_t *start,
                                                      const int64_t *index,
                                                      uint32_t flags);

// Gives the Hessian as a matrix that `build` makes anew at each point, so its pattern may change.
trsolve_status trsolve_objective_set_hessian_builder(trsolve_objective *f,
                                                     trsolve_builder_fn build,
                                                     void *user);

// Gives the Jacobian of residuals in the same way.
trsolve_status trsolve_objective_set_jacobian_builder(trsolve_objective *f,
                                                      trsolve_builder_fn build,
                                                      void *user);

// Gives the Jacobian of residuals by its products.
trsolve_status trsolve_objective_set_jacobian_product(trsolve_objective *f,
                                                      trsolve_jacobian_fn product,
                                                      void *user);

// Requires lower <= A x <= upper, after any earlier constraints. A is m by n. Either side may be
// NULL, an entry may be infinite, and equal entries make an equation. Unlike bounds, constraints
// need not hold where f is called. Over data, n counts the intercept, so set that first.
trsolve_status trsolve_objective_add_linear_constraints(trsolve_objective *f,
                                                        const trsolve_matrix *a,
                                                        int64_t m,
                                                        const double *lower,
                                                        const double *upper);

// The same for lower <= c(x) <= upper, where c(x) is the m residuals of the objective c. That is
// copied as it stands, with its Jacobian in any form and its second derivatives, if it has any.
trsolve_status trsolve_objective_add_constraints(trsolve_objective *f,
                                                 const trsolve_objective *c,
                                                 int64_t m,
                                                 const double *lower,
                                                 const double *upper);

// Gives the second derivatives of residuals that are to serve as constraints, as a matrix. The
// pattern is as for trsolve_objective_set_hessian_matrix. Without them, they are learnt.
trsolve_status trsolve_objective_set_curvature_matrix(trsolve_objective *c,
                                                      int64_t nnz,
                                                      const int64_t *start,
                                                      const int64_t *index,
                                                      uint32_t flags,
                                                      trsolve_curvature_entries_fn entries,
                                                      void *user);

// Gives them as a matrix that `build` makes anew at each point, so its pattern may change.
trsolve_status trsolve_objective_set_curvature_builder(trsolve_objective *c,
                                                       trsolve_curvature_builder_fn build,
                                                       void *user);

// Gives them by their products.
trsolve_status trsolve_objective_set_curvature_product(trsolve_objective *c,
                                                       trsolve_curvature_product_fn product,
                                                       void *user);

// A solver with default settings.
//
//   either job  "auto": the best method for the input, which may change between releases
//               "pg" "apg"
//   steps       "mscg" "steihaug" "lanczos" "subspace" "exact"
//   minimisers  "tron" "lbfgs" "newton" "cgso" "ncg"
//   over data   "common_directions" "dual" "coordinate" "admm"
trsolve_status trsolve_solver_new(const char *method, trsolve_solver **out);

// Changes a numeric setting. Limits apply to each call, and INFINITY lifts one. The keys, with
// their defaults (docs/c-interface.md says which methods use each):
//
//   "tolerance"           1e-6 for a step, 1e-8 for callbacks, 1e-4 over data
//   "absolute_tolerance"  0
//   "accuracy"            1e-10 for callbacks, 1e-5 over data, or a looser "tolerance" that was set
//   "noise"               the error in a value of f; by default it is measured
//   "feasibility_tolerance"  1e-8; the most that a constraint may be violated, see trsolve_minimize
//   "max_step"            INFINITY; the most that any variable moves in one trial
//   "max_iterations"      100000, and for a step 10 n more
//   "max_products"        INFINITY
//   "max_evaluations"     INFINITY
//   "max_seconds"         INFINITY
//   "max_memory"          2^30 bytes, for a Lanczos basis, a dense matrix, a factor or a copy
//   "verbose"             0; 1 prints each iteration to standard error
//   "convex"              0; 1 promises that H is positive semidefinite
//   "warm_start"          0; 1 starts a step from d (not with a preconditioner)
//   "initial_radius"      the gradient's norm over data; for callbacks, from the model at the start
//   "always_gradient"     0; 1 says that f and its gradient cost the same, so ask for both
//   "covariance"          0; 1 also finds the covariance and the standard errors of a minimiser
//   "rho"                 5, the bound in the block check of "cgso"
//   "pairs"               the moves that "lbfgs" remembers: from 50 down to 6, as n grows
trsolve_status trsolve_solver_set(trsolve_solver *s, const char *key, double value);

// Changes a text setting. The keys, each with its default first:
//
//   "step"            "auto", or any step method
//   "radius_rule"     "new" "old" "simple"
//   "step_estimate"   "interpolation" "bisection"
//   "line_search"     for "newton": "backtracking" "exact"
//                     for "ncg": "wolfe" "backtracking" "exact" "hessian"
//   "beta"            "hager_zhang" "fletcher_reeves" "polak_ribiere" "polak_ribiere_plus" "hessian"
//   "preconditioner"  "auto" "none" "diagonal"; where H is a matrix, also "cholesky"
trsolve_status trsolve_solver_set_text(trsolve_solver *s,
                                       const char *key,
                                       const char *value);

// Reads a result of the last solve, or during one as of its latest progress call:
//
//   "value" "residual" "initial_gradient_norm" "iterations" "products" "evaluations" "gradients"
//   "passes" "seconds" "step_norm" "radius" "multiplier" "on_boundary" "hard_case" "corrections"
//   "rho_max" "hessians"
//   "gap"                         see trsolve_minimize; INFINITY while it is unknown
//   "allowed_gap"                 the largest "gap" that is OK
//   "undetermined"                how many variables the problem does not determine
//   "violation"                   the most by which a constraint is violated
//   "curve_points" "best_at_end"  see trsolve_search_c
//
// A result that the method does not produce is 0. Numeric settings can be read back too; one whose
// default depends on the problem is NaN until it is set.
trsolve_status trsolve_solver_get(const trsolve_solver *s, const char *key, double *value);

// Reads a text result, at the same times as trsolve_solver_get. The text lives until the solver's
// next call.
//
//   "method"  the method that ran last, such as "dual" under "auto"; empty if none has
trsolve_status trsolve_solver_get_text(const trsolve_solver *s,
                                       const char *key,
                                       const char **value);

// Copies a vector of the point that trsolve_minimize has just returned, with a status of 0 or more.
// n is its length.
//
//   "gradient"           of f; on a bound, its entry is the bound's multiplier
//   "residuals"          for an objective that has them
//   "undetermined_mask"  1 for each variable that the problem does not determine, and otherwise 0
//   "standard_errors"    with "covariance" set; INFINITY for such a variable, and 0 for a fixed one
//
// Under constraints, grad f + J' multipliers + bound_multipliers = 0. So a multiplier is at least 0
// at an upper end, at most 0 at a lower end, and otherwise 0.
//
//   "constraints"        c(x), with the rows of all blocks in the order in which they were added
//   "multipliers"        one for each of those rows
//   "bound_multipliers"  one for each variable
trsolve_status trsolve_solver_get_vector(trsolve_solver *s,
                                         const char *key,
                                         int64_t n,
                                         double *out);

// Copies `count` entries of a matrix at that point: out[k] is in row rows[k] and column columns[k],
// counted from 0. If both are NULL, out is the whole matrix by rows. It calls no callback.
//
//   "jacobian"    m by n, for residuals whose Jacobian is a matrix or comes from differences
//   "covariance"  n by n, with "covariance" set. For a large sparse problem each distinct column
//                 costs one solve, and the whole inverse is never formed
trsolve_status trsolve_solver_get_matrix(trsolve_solver *s,
                                         const char *key,
                                         int64_t count,
                                         const int64_t *rows,
                                         const int64_t *columns,
                                         double *out);

// Sets the progress callback. NULL removes it.
trsolve_status trsolve_solver_set_progress(trsolve_solver *s,
                                           trsolve_progress_fn progress,
                                           void *user);

// Sets a preconditioner: `inverse` applies the inverse of a positive definite M, and the trust
// region becomes d'Md <= radius^2. M may change between outer iterations. NULL removes it.
trsolve_status trsolve_solver_set_preconditioner(trsolve_solver *s,
                                                 const trsolve_operator *inverse);

// Declares that this rank holds the entries from `offset` on of vectors of length `total`. Each
// solve is then collective, and its n is the length of this rank's slice. Callbacks work on
// slices, but a value callback gives the whole f on every rank.
trsolve_status trsolve_solver_split_variables(trsolve_solver *s,
                                              int64_t offset,
                                              int64_t total,
                                              trsolve_sum_fn sum,
                                              void *user);

// Frees a solver.
void trsolve_solver_free(trsolve_solver *s);

// Minimises d'Hd/2 + g'd over |d| <= radius. g and d have length n, and d is output only unless
// "warm_start" is set. With an infinite radius this solves H d = -g.
//
// TRSOLVE_OK means |H d + g + mu M d| <= tolerance max(|g|, mu |M d|), in the norm of the inverse
// of M, for a mu >= 0 that is zero unless d is on the boundary; M is the preconditioner or I.
// "steihaug" is also done where it first meets the boundary. On indefinite H, only "auto",
// "lanczos" and "exact" promise the global minimum.
trsolve_status trsolve_step(trsolve_solver *s,
                            const trsolve_operator *h,
                            int64_t n,
                            const double *g,
                            double radius,
                            double *d);

// The last step with another radius, reusing what that built; a method with nothing to reuse
// starts afresh. H and M must be unchanged, and the last trsolve_step must not have failed.
trsolve_status trsolve_step_again(trsolve_solver *s, int64_t n, double radius, double *d);

// Minimises f from the start in x, of length n.
//
// TRSOLVE_OK means that two tests hold, or that |grad f(x)| <= absolute_tolerance:
//
//   gap <= allowed_gap                      gap is f(x) less the minimum nearby
//   |grad f(x)| <= tolerance |grad f(x0)|   x0 is the start, or over data 0 if f is defined there
//
// allowed_gap is accuracy * min(|f(x)|, f(x0) - f(x)), or 8 times the noise in f if that is more.
// Duality bounds the gap where it can, and elsewhere a Newton model predicts it. With "tolerance"
// unset, the test of the gradient is waived once it can get no smaller. An "accuracy" of
// INFINITY allows any gap. For "hinge" and "absolute" both tests are of the duality gap.
// Under bounds, the entries of grad f that press a variable on its bound count as 0. Under "l1" or
// "l1_bound", grad f stands for the shortest subgradient, and f includes the l1 term.
// For "equations", gap is f itself, and |r(x)| stands in for |grad f(x)|.
//
// Under constraints, grad f stands for the gradient of the Lagrangian, and x must also be feasible:
// no row is violated by more than "feasibility_tolerance", or than its own rounding. Where they
// cannot be met nearby, the status is TRSOLVE_INFEASIBLE, and trsolve_last_error names the worst.
trsolve_status trsolve_minimize(trsolve_solver *s,
                                const trsolve_objective *f,
                                int64_t n,
                                double *x);

// Reads a LIBSVM file: plain, .gz, .bz2 or .xz. Features count from 0 if the file has an index 0,
// and otherwise from 1. An error names the file, the line and the cause.
trsolve_status trsolve_dataset_read(const char *path, trsolve_dataset **out);

// Reads share `part`, counted from 0, of `parts`. Every row is in exactly one share, and a share
// may be empty. first_index, 0 or 1, is the file's first feature, so that ranks cannot disagree.
trsolve_status trsolve_dataset_read_part(const char *path,
                                         int64_t part,
                                         int64_t parts,
                                         int32_t first_index,
                                         trsolve_dataset **out);

// Reads test data, numbered as the model's training file was, and with the model's columns:
// features that training never saw are dropped.
trsolve_status trsolve_dataset_read_for_model(const char *path,
                                              const trsolve_model *model,
                                              trsolve_dataset **out);

// Reads a property: "rows", "columns", "nonzeros" or "zero_based".
trsolve_status trsolve_dataset_get(const trsolve_dataset *d, const char *key, double *value);

// Copies out each row's label.
trsolve_status trsolve_dataset_labels(const trsolve_dataset *d,
                                      int64_t rows,
                                      double *labels);

// The features as a matrix that shares the dataset's memory, with the file's first feature in
// column 0. columns is 0 for the dataset's own count, or else at least that.
trsolve_status trsolve_dataset_matrix(const trsolve_dataset *d,
                                      int64_t columns,
                                      trsolve_matrix **out);

// Frees a dataset.
void trsolve_dataset_free(trsolve_dataset *d);

// A trainer for one of the losses of trsolve_objective_from_data. With a loss that classifies, y
// may hold any whole numbers; more than two classes are each set against the rest, except by
// "multinomial".
trsolve_status trsolve_trainer_new(const char *loss, trsolve_trainer **out);

// Changes a setting: a key of trsolve_objective_set, or one of these, with their defaults:
//
//   "zero_based" (0)  1 records in the model that its training file counts features from 0
//   "balanced" (0)    1 multiplies each row's weight by total weight / (classes * its class's
//                     weight), counted over the rows that a fit trains on
trsolve_status trsolve_trainer_set(trsolve_trainer *t, const char *key, double value);

// Changes a text setting. The one key is "score", which cross-validation gives and the search for
// c goes by. Each is weighted by the rows' weights, and the first for a loss is its default:
//
//   for classes       "accuracy" "balanced_accuracy" "auc", and for "logistic" and
//                     "multinomial" also "log_loss"
//   for a regression  "mean_squared_error"
trsolve_status trsolve_trainer_set_text(trsolve_trainer *t,
                                        const char *key,
                                        const char *value);

// Copies a vector of trsolve_objective_set_vector, or with NULL removes it. It is checked when it meets
// the data. A model does not keep the offset, so add the new rows' own to its scores.
trsolve_status trsolve_trainer_set_vector(trsolve_trainer *t,
                                          const char *key,
                                          int64_t n,
                                          const double *values);

// Multiplies the weights of the rows that have this label. With more than two classes, as in
// LIBLINEAR, the factor applies only where its class is set against the rest.
trsolve_status trsolve_trainer_set_class_weight(trsolve_trainer *t,
                                                int64_t label,
                                                double weight);

// Fits a model. y and weight have length rows, and a NULL weight means ones.
//
// The solver gives the method, the settings and the progress callback (whose x is NULL), and
// afterwards holds the totals over all classes. max_iterations and max_products apply to each
// class, and max_seconds to the whole. A positive status still gives a model, unless it is
// TRSOLVE_INTERRUPTED. Labels that hardly repeat are refused as classes if their fits would take
// long and max_seconds is not set, or if their weights would not fit in max_memory.
trsolve_status trsolve_train(trsolve_solver *s,
                             const trsolve_trainer *t,
                             const trsolve_matrix *x,
                             int64_t rows,
                             const double *y,
                             const double *weight,
                             trsolve_model **out);

// As trsolve_train, but cross-validates over seeded folds, among which each class is spread
// evenly. *score is the trainer's "score": by default the accuracy, or for a regression the mean
// squared error. predictions, of length rows, may be NULL.
trsolve_status trsolve_cross_validate(trsolve_solver *s,
                                      const trsolve_trainer *t,
                                      const trsolve_matrix *x,
                                      int64_t rows,
                                      const double *y,
                                      const double *weight,
                                      int64_t folds,
                                      double *predictions,
                                      double *score);

// Cross-validates at rising powers of two, over a range that follows from the scales of the data,
// and gives the best c with its score. Of equal scores the least held-out loss wins. The trainer's
// own c is neither used nor changed.
//
// The solver's result "best_at_end" is then -1 if that c is the smallest tried, 1 if the largest
// is as good, and otherwise 0; the status is not affected. "curve_points" counts the values tried.
trsolve_status trsolve_search_c(trsolve_solver *s,
                                const trsolve_trainer *t,
                                const trsolve_matrix *x,
                                int64_t rows,
                                const double *y,
                                const double *weight,
                                int64_t folds,
                                double *best_c,
                                double *score);

// Copies out each c that the solver's last call cross-validated, in rising order, with its score
// and its mean held-out loss. points is the result "curve_points", which is 1 after
// trsolve_cross_validate. Each output has that length, or is NULL.
trsolve_status trsolve_solver_curve(const trsolve_solver *s,
                                    int64_t points,
                                    double *c,
                                    double *score,
                                    double *loss);

// Frees a trainer.
void trsolve_trainer_free(trsolve_trainer *t);

// Reads a property: "columns", "classes" (0 for a regression), "outputs", "intercept" or
// "zero_based".
trsolve_status trsolve_model_get(const trsolve_model *m, const char *key, double *value);

// Copies out the class labels, in rising order.
trsolve_status trsolve_model_labels(const trsolve_model *m, int64_t classes, double *labels);

// Copies out w, of length columns, and b of one output, counted from 0. b may be NULL, and is 0
// without an intercept.
trsolve_status trsolve_model_weights(const trsolve_model *m,
                                     int64_t output,
                                     int64_t columns,
                                     double *w,
                                     double *b);

// Predicts each row's label, or its value in a regression, which for "poisson" and "tweedie" is
// exp(score). Here and below, x may have fewer columns than the model, or more, which are ignored.
trsolve_status trsolve_model_predict(const trsolve_model *m,
                                     const trsolve_matrix *x,
                                     int64_t rows,
                                     double *labels);

// Writes x w + b for each row and output, row after row: rows * outputs values.
trsolve_status trsolve_model_scores(const trsolve_model *m,
                                    const trsolve_matrix *x,
                                    int64_t rows,
                                    int64_t outputs,
                                    double *scores);

// Writes the probability of each label for each row, row after row: rows * classes values. Only a
// logistic or a multinomial model has them.
trsolve_status trsolve_model_probabilities(const trsolve_model *m,
                                           const trsolve_matrix *x,
                                           int64_t rows,
                                           int64_t classes,
                                           double *probabilities);

// Saves a model in LIBLINEAR's format, at full precision. The file appears whole or not at all.
trsolve_status trsolve_model_save(const trsolve_model *m, const char *path);

// Loads a model that this library or LIBLINEAR saved.
trsolve_status trsolve_model_load(const char *path, trsolve_model **out);

// Frees a model.
void trsolve_model_free(trsolve_model *m);

// Makes the key "l1" add l1 * sum_g weight[g] |x_g|, in the Euclidean norm. Group g holds the
// variables index[start[g]] up to index[start[g + 1]], counted from 0, and `members` is the length of
// index. Groups may nest or overlap, a variable in none is free, and none may hold an intercept. A
// NULL weight means ones. Without this call, or after one with no groups and a NULL start, each
// variable is its own group: the lasso.
trsolve_status trsolve_objective_set_groups(trsolve_objective *f,
                                            int64_t groups,
                                            const int64_t *start,
                                            int64_t members,
                                            const int64_t *index,
                                            const double *weight);

// The same for a trainer. The groups are of columns, and hold for each class alike.
trsolve_status trsolve_trainer_set_groups(trsolve_trainer *t,
                                          int64_t groups,
                                          const int64_t *start,
                                          int64_t members,
                                          const int64_t *index,
                                          const double *weight);

// As trsolve_train, at each of `points` values of the key "l1" or "c", each model from the last. grid
// has those values. If it is NULL they are in geometric steps, from the value at which every weight
// is zero, over a factor of 100 on wide data and otherwise 10000; along c with no l1, from small
// weights over a factor of 1e6. Unless folds is 0, each value is cross-validated too. If max_seconds
// is reached, the path has fewer points.
trsolve_status trsolve_train_path(trsolve_solver *s,
                                  const trsolve_trainer *t,
                                  const trsolve_matrix *x,
                                  int64_t rows,
                                  const double *y,
                                  const double *weight,
                                  const char *key,
                                  int64_t points,
                                  const double *grid,
                                  int64_t folds,
                                  trsolve_path **out);

// Reads a property: "points", or "best", the point with the best score, counted from 0, which is -1
// without folds.
trsolve_status trsolve_path_get(const trsolve_path *p, const char *key, double *value);

// Copies out each point's l1 or c, its score and its mean held-out loss. The last two are NaN without
// folds. Each output has the length points, or is NULL.
trsolve_status trsolve_path_curve(const trsolve_path *p,
                                  int64_t points,
                                  double *value,
                                  double *score,
                                  double *loss);

// A copy of the model of one point, counted from 0.
trsolve_status trsolve_path_model(const trsolve_path *p,
                                  int64_t point,
                                  trsolve_model **out);

// Frees a path.
void trsolve_path_free(trsolve_path *p);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* TRSOLVE_H */
