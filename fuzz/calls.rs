//! Sequences of C calls never crash or leak, and never end in INTERNAL_ERROR.
//!
//! Each call keeps the contract, in that arrays are as long as is claimed and handles are live or
//! NULL. All else is the fuzzer's choice, and callbacks make further calls. The readers of files have
//! targets of their own.

#![no_main]

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char, c_void};
use std::ptr::{null, null_mut};
use std::sync::LazyLock;

use trsolve as _;

type Handle = *mut c_void;
type Product = unsafe extern "C" fn(Handle, i64, *const f64, *mut f64) -> i32;
type Value = unsafe extern "C" fn(Handle, i64, *const f64, *mut f64, *mut f64) -> i32;
type Hessian = unsafe extern "C" fn(Handle, i64, *const f64, *const f64, *mut f64) -> i32;
type Progress = extern "C" fn(Handle, Handle, i64, *const f64) -> i32;
type Sum = extern "C" fn(Handle, i64, *mut f64) -> i32;
type Residual = unsafe extern "C" fn(Handle, i64, In, i64, Out) -> i32;
type Jacobian = unsafe extern "C" fn(Handle, i64, In, i64, i32, In, Out) -> i32;
type Builder = unsafe extern "C" fn(Handle, i64, In, *mut Handle) -> i32;
type CurvatureEntries = unsafe extern "C" fn(Handle, i64, In, i64, In, i64, Out) -> i32;
type CurvatureBuilder = unsafe extern "C" fn(Handle, i64, In, i64, In, *mut Handle) -> i32;
type CurvatureProduct = unsafe extern "C" fn(Handle, i64, In, i64, In, In, Out) -> i32;
type Indices = *const i64;
type In = *const f64;
type Out = *mut f64;
type Text = *const c_char;

#[rustfmt::skip]
unsafe extern "C" {
    fn trsolve_last_error() -> Text;
    fn trsolve_matrix_csr(_: i64, _: i64, _: i64, _: *const i32, _: *const i32, _: In, _: u32, _: *mut Handle) -> i32;
    fn trsolve_matrix_dense(_: i64, _: i64, _: In, _: u32, _: *mut Handle) -> i32;
    fn trsolve_operator_from_fn(_: i64, _: Product, _: Handle, _: *mut Handle) -> i32;
    fn trsolve_operator_from_matrix(_: Handle, _: *mut Handle) -> i32;
    fn trsolve_operator_from_gram(_: Handle, _: i64, _: In, _: f64, _: *mut Handle) -> i32;
    fn trsolve_operator_from_hessian(_: Handle, _: i64, _: In, _: *mut Handle) -> i32;
    fn trsolve_operator_apply(_: Handle, _: i64, _: In, _: Out) -> i32;
    fn trsolve_objective_from_fn(_: i64, _: Value, _: Option<Hessian>, _: Handle, _: *mut Handle) -> i32;
    fn trsolve_objective_from_data(_: Handle, _: i64, _: In, _: In, _: Text, _: *mut Handle) -> i32;
    fn trsolve_objective_set(_: Handle, _: Text, _: f64) -> i32;
    fn trsolve_objective_evaluate(_: Handle, _: i64, _: In, _: Out, _: Out) -> i32;
    fn trsolve_objective_check_derivatives(_: Handle, _: i64, _: In, _: f64) -> i32;
    fn trsolve_objective_split_rows(_: Handle, _: Sum, _: Handle) -> i32;
    fn trsolve_solver_new(_: Text, _: *mut Handle) -> i32;
    fn trsolve_solver_set(_: Handle, _: Text, _: f64) -> i32;
    fn trsolve_solver_set_text(_: Handle, _: Text, _: Text) -> i32;
    fn trsolve_solver_get(_: Handle, _: Text, _: Out) -> i32;
    fn trsolve_solver_set_progress(_: Handle, _: Progress, _: Handle) -> i32;
    fn trsolve_solver_set_preconditioner(_: Handle, _: Handle) -> i32;
    fn trsolve_solver_split_variables(_: Handle, _: i64, _: i64, _: Sum, _: Handle) -> i32;
    fn trsolve_step(_: Handle, _: Handle, _: i64, _: In, _: f64, _: Out) -> i32;
    fn trsolve_step_again(_: Handle, _: i64, _: f64, _: Out) -> i32;
    fn trsolve_minimize(_: Handle, _: Handle, _: i64, _: Out) -> i32;
    fn trsolve_trainer_new(_: Text, _: *mut Handle) -> i32;
    fn trsolve_trainer_set(_: Handle, _: Text, _: f64) -> i32;
    fn trsolve_train(_: Handle, _: Handle, _: Handle, _: i64, _: In, _: In, _: *mut Handle) -> i32;
    fn trsolve_search_c(_: Handle, _: Handle, _: Handle, _: i64, _: In, _: In, _: i64, _: Out, _: Out) -> i32;
    fn trsolve_model_predict(_: Handle, _: Handle, _: i64, _: Out) -> i32;
    fn trsolve_model_probabilities(_: Handle, _: Handle, _: i64, _: i64, _: Out) -> i32;
    fn trsolve_cross_validate(_: Handle, _: Handle, _: Handle, _: i64, _: In, _: In, _: i64, _: Out, _: Out) -> i32;
    fn trsolve_trainer_set_class_weight(_: Handle, _: i64, _: f64) -> i32;
    fn trsolve_matrix_export(_: Handle, _: i64, _: i64, _: *mut i64, _: *mut i64, _: Out) -> i32;
    fn trsolve_matrix_dense_f32(_: i64, _: i64, _: *const f32, _: u32, _: *mut Handle) -> i32;
    fn trsolve_objective_from_value(_: i64, _: Value, _: Handle, _: *mut Handle) -> i32;
    fn trsolve_objective_from_residuals(_: i64, _: i64, _: Residual, _: Handle, _: *mut Handle) -> i32;
    fn trsolve_objective_set_bounds(_: Handle, _: i64, _: In, _: In) -> i32;
    fn trsolve_objective_set_groups(_: Handle, _: i64, _: Indices, _: i64, _: Indices, _: In) -> i32;
    fn trsolve_objective_set_hessian_matrix(_: Handle, _: i64, _: Indices, _: Indices, _: u32, _: Residual, _: Handle) -> i32;
    fn trsolve_objective_set_jacobian_matrix(_: Handle, _: i64, _: Indices, _: Indices, _: u32, _: Residual, _: Handle) -> i32;
    fn trsolve_objective_set_jacobian_product(_: Handle, _: Jacobian, _: Handle) -> i32;
    fn trsolve_objective_set_jacobian_pattern(_: Handle, _: i64, _: Indices, _: Indices, _: u32) -> i32;
    fn trsolve_objective_set_text(_: Handle, _: Text, _: Text) -> i32;
    fn trsolve_objective_set_hessian_builder(_: Handle, _: Builder, _: Handle) -> i32;
    fn trsolve_objective_set_jacobian_builder(_: Handle, _: Builder, _: Handle) -> i32;
    fn trsolve_objective_add_linear_constraints(_: Handle, _: Handle, _: i64, _: In, _: In) -> i32;
    fn trsolve_objective_add_constraints(_: Handle, _: Handle, _: i64, _: In, _: In) -> i32;
    fn trsolve_objective_set_curvature_matrix(_: Handle, _: i64, _: Indices, _: Indices, _: u32, _: CurvatureEntries, _: Handle) -> i32;
    fn trsolve_objective_set_curvature_builder(_: Handle, _: CurvatureBuilder, _: Handle) -> i32;
    fn trsolve_objective_set_curvature_product(_: Handle, _: CurvatureProduct, _: Handle) -> i32;
    fn trsolve_solver_get_text(_: Handle, _: Text, _: *mut Text) -> i32;
    fn trsolve_solver_get_vector(_: Handle, _: Text, _: i64, _: Out) -> i32;
    fn trsolve_solver_get_matrix(_: Handle, _: Text, _: i64, _: Indices, _: Indices, _: Out) -> i32;
    fn trsolve_solver_curve(_: Handle, _: i64, _: Out, _: Out, _: Out) -> i32;
    fn trsolve_objective_set_vector(_: Handle, _: Text, _: i64, _: In) -> i32;
    fn trsolve_trainer_set_vector(_: Handle, _: Text, _: i64, _: In) -> i32;
    fn trsolve_trainer_set_text(_: Handle, _: Text, _: Text) -> i32;
    fn trsolve_trainer_set_groups(_: Handle, _: i64, _: Indices, _: i64, _: Indices, _: In) -> i32;
    fn trsolve_train_path(_: Handle, _: Handle, _: Handle, _: i64, _: In, _: In, _: Text, _: i64, _: In, _: i64, _: *mut Handle) -> i32;
    fn trsolve_path_get(_: Handle, _: Text, _: Out) -> i32;
    fn trsolve_path_curve(_: Handle, _: i64, _: Out, _: Out, _: Out) -> i32;
    fn trsolve_path_model(_: Handle, _: i64, _: *mut Handle) -> i32;
    fn trsolve_mscg(_: i64, _: Product, _: Handle, _: In, _: f64, _: f64, _: Out) -> i32;
    fn trsolve_mscg_csr(_: i64, _: i64, _: *const i32, _: *const i32, _: In, _: In, _: f64, _: f64, _: Out) -> i32;
    fn trsolve_tron(_: i64, _: Value, _: Option<Hessian>, _: Handle, _: f64, _: Out) -> i32;
    fn trsolve_cgso(_: i64, _: Value, _: Option<Hessian>, _: Handle, _: f64, _: Out) -> i32;
    fn trsolve_matrix_csr64(_: i64, _: i64, _: i64, _: Indices, _: Indices, _: In, _: u32, _: *mut Handle) -> i32;
    fn trsolve_matrix_csr_f32(_: i64, _: i64, _: i64, _: *const i32, _: *const i32, _: *const f32, _: u32, _: *mut Handle) -> i32;
    fn trsolve_matrix_csr64_f32(_: i64, _: i64, _: i64, _: Indices, _: Indices, _: *const f32, _: u32, _: *mut Handle) -> i32;
    fn trsolve_matrix_shape(_: Handle, _: *mut i64, _: *mut i64, _: *mut i64) -> i32;
    fn trsolve_model_get(_: Handle, _: Text, _: Out) -> i32;
    fn trsolve_model_labels(_: Handle, _: i64, _: Out) -> i32;
    fn trsolve_model_weights(_: Handle, _: i64, _: i64, _: Out, _: Out) -> i32;
    fn trsolve_model_scores(_: Handle, _: Handle, _: i64, _: i64, _: Out) -> i32;
    fn trsolve_path_free(_: Handle);
    fn trsolve_matrix_free(_: Handle);
    fn trsolve_operator_free(_: Handle);
    fn trsolve_objective_free(_: Handle);
    fn trsolve_solver_free(_: Handle);
    fn trsolve_trainer_free(_: Handle);
    fn trsolve_model_free(_: Handle);
}

/// One handle of each kind is kept, in this order.
#[derive(Clone, Copy)]
enum Kind {
    Matrix,
    Operator,
    Objective,
    Solver,
    Trainer,
    Model,
    Path,
    /// A second objective, set aside to be added as constraints.
    Block,
}

const FREE: [unsafe extern "C" fn(Handle); 8] = [
    trsolve_matrix_free,
    trsolve_operator_free,
    trsolve_objective_free,
    trsolve_solver_free,
    trsolve_trainer_free,
    trsolve_model_free,
    trsolve_path_free,
    trsolve_objective_free,
];
/// The largest length that is claimed.
const MOST: usize = 4;
const MAX_DEPTH: usize = 2;

thread_local! {
    static INPUT: RefCell<std::vec::IntoIter<u8>> = RefCell::default();
    static HANDLES: [Cell<Handle>; 8] = const { [const { Cell::new(null_mut()) }; 8] };
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// The lines of the interface's record that name a method, a loss, a key or a text value.
static RECORD: LazyLock<Vec<(&str, Vec<CString>)>> = LazyLock::new(|| {
    let lines = include_str!("../ffi-tests/interface.txt").lines();
    let words = |line: &str| line.rsplit(' ').map(|word| CString::new(word).unwrap()).collect();
    lines.filter(|line| !line.contains(" for ")).map(|line| (line, words(line))).collect()
});

fn byte() -> u8 {
    INPUT.with_borrow_mut(Iterator::next).unwrap_or(0)
}

fn pick<T: Copy>(choices: &[T]) -> T {
    choices[usize::from(byte()) % choices.len()]
}

/// The words, last first, of a line of the record that begins with `kind`.
fn words(kind: &str) -> &'static [CString] {
    let lines = RECORD.iter().filter(|(line, _)| line.starts_with(kind));
    pick(&lines.map(|(_, words)| &words[..]).collect::<Vec<_>>())
}

fn name(kind: &str) -> Text {
    words(kind)[0].as_ptr()
}

fn number() -> f64 {
    let edges = [0.0, f64::NAN, f64::INFINITY, f64::MAX, -1e300, 1e150, 1e-150, 5e-324, 1e-12];
    match byte() {
        small @ ..128 => [1.0, -1.0][usize::from(small % 2)],
        middling @ ..224 => f64::from(middling) / 4.0 - 40.0,
        edge => edges[usize::from(edge) % edges.len()],
    }
}

/// Mostly one length, so that handles fit each other.
fn length() -> i64 {
    pick(&[3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 2, 1, 0, -1, MOST as i64])
}

fn numbers(count: i64) -> Vec<f64> {
    (0..count).map(|_| number()).collect()
}

/// Starts for any length that is claimed, and `count` indices. Some are out of order or of range.
fn pattern(count: i64) -> (Vec<i64>, Vec<i64>) {
    let start = (0..=MOST as i64).map(|i| pick(&[i, i, i, 0, 1, 3, 4, -1])).collect();
    (start, (0..count).map(|_| pick(&[0, 1, 2, 3, -1])).collect())
}

fn narrow_pattern(count: i64) -> (Vec<i32>, Vec<i32>) {
    let narrow = |wide: Vec<i64>| wide.into_iter().map(|i| i as i32).collect();
    let (start, index) = pattern(count);
    (narrow(start), narrow(index))
}

fn held(kind: Kind) -> Handle {
    HANDLES.with(|handles| handles[kind as usize].get())
}

fn replace(kind: usize, new: Handle) {
    // SAFETY: the handle is NULL or live, and nothing else holds it now.
    unsafe { FREE[kind](HANDLES.with(|handles| handles[kind].replace(new))) }
}

fn make(kind: Kind, constructor: impl FnOnce(*mut Handle) -> i32) -> i32 {
    let mut new = null_mut();
    let status = constructor(&mut new);
    assert!(if status < 0 { new.is_null() } else { status > 0 || !new.is_null() });
    if !new.is_null() {
        replace(kind as usize, new);
    }
    status
}

/// A callback's code, which is mostly 0. Now and then it first calls the library.
fn answer() -> i32 {
    match byte() {
        255 => -1,
        254 => 1,
        250.. if DEPTH.get() < MAX_DEPTH => {
            DEPTH.set(DEPTH.get() + 1);
            call();
            DEPTH.set(DEPTH.get() - 1);
            0
        }
        _ => 0,
    }
}

/// diag(-1, 1, 3, ...), with a wrong entry now and then.
unsafe extern "C" fn product(_: Handle, n: i64, v: In, out: Out) -> i32 {
    for i in 0..n as usize {
        let entry = if byte() > 250 { number() } else { 2.0 * i as f64 - 1.0 };
        // SAFETY: the library passes arrays of length n.
        unsafe { *out.add(i) = entry * *v.add(i) };
    }
    answer()
}

/// The sum of cosh(x), with a wrong value now and then.
unsafe extern "C" fn value(_: Handle, n: i64, x: In, f: Out, gradient: Out) -> i32 {
    // SAFETY: the library passes arrays of length n.
    unsafe {
        let x = std::slice::from_raw_parts(x, n as usize);
        *f = if byte() > 250 { number() } else { x.iter().map(|x| x.cosh()).sum() };
        if !gradient.is_null() {
            x.iter().enumerate().for_each(|(i, x)| *gradient.add(i) = x.sinh());
        }
    }
    answer()
}

unsafe extern "C" fn wrong_hessian(user: Handle, n: i64, _: In, v: In, out: Out) -> i32 {
    // SAFETY: as for the product.
    unsafe { product(user, n, v, out) }
}

/// sinh(x) − 1, round and round, with a wrong entry now and then. It also fills matrices.
unsafe extern "C" fn residual(_: Handle, n: i64, x: In, m: i64, r: Out) -> i32 {
    // SAFETY: the library passes arrays of lengths n and m.
    unsafe {
        for (i, x) in
            std::slice::from_raw_parts(x, n as usize).iter().cycle().take(m as usize).enumerate()
        {
            *r.add(i) = if byte() > 250 { number() } else { x.sinh() - 1.0 };
        }
    }
    answer()
}

unsafe extern "C" fn wrong_jacobian(
    user: Handle,
    n: i64,
    _: In,
    m: i64,
    transpose: i32,
    v: In,
    out: Out,
) -> i32 {
    let (from, to) = if transpose == 1 { (m, n) } else { (n, m) };
    // SAFETY: v and out have those lengths.
    unsafe { residual(user, from, v, to, out) }
}

unsafe extern "C" fn builder(_: Handle, n: i64, _: In, out: *mut Handle) -> i32 {
    let rows = length();
    // SAFETY: the values fill the matrix.
    unsafe { trsolve_matrix_dense(rows, n, numbers(rows * n).as_ptr(), 0, out) | answer() }
}

unsafe extern "C" fn wrong_curvature(
    user: Handle,
    _: i64,
    _: In,
    m: i64,
    weights: In,
    nnz: i64,
    value: Out,
) -> i32 {
    // SAFETY: weights and value have those lengths.
    unsafe { residual(user, m, weights, nnz, value) }
}

unsafe extern "C" fn curvature_builder(
    user: Handle,
    n: i64,
    x: In,
    _: i64,
    _: In,
    out: *mut Handle,
) -> i32 {
    // SAFETY: as for the builder.
    unsafe { builder(user, n, x, out) }
}

unsafe extern "C" fn curvature_product(
    user: Handle,
    n: i64,
    _: In,
    _: i64,
    _: In,
    v: In,
    out: Out,
) -> i32 {
    // SAFETY: as for the product.
    unsafe { product(user, n, v, out) }
}

extern "C" fn sum(_: Handle, _: i64, _: Out) -> i32 {
    answer()
}

/// Stops each solve soon, whatever its limits.
extern "C" fn progress(_: Handle, solver: Handle, _: i64, _: In) -> i32 {
    let mut iterations = 0.0;
    // SAFETY: the solver is live while it runs.
    assert_eq!(unsafe { trsolve_solver_get(solver, c"iterations".as_ptr(), &mut iterations) }, 0);
    if iterations > 100.0 { 1 } else { answer() }
}

#[rustfmt::skip]
fn call() {
    use Kind::*;
    // The seeds rely on what each of the lower bytes chooses.
    let which = match byte() {
        low @ ..240 => low % 50,
        high @ ..252 => 50 + high % 12,
        _ => 62 + byte() % 8,
    };
    let (n, none) = (length(), null_mut());
    let (a, mut b, mut scalar) = (numbers(n), numbers(n), 0.0);
    let (v, out) = (a.as_ptr(), b.as_mut_ptr());
    let weight = pick(&[null(), out.cast_const()]);
    let (x, h, f, s, t) = (held(Matrix), held(Operator), held(Objective), held(Solver), held(Trainer));
    // SAFETY: each array has the length that is passed with it, and each handle is NULL or live.
    let status = unsafe {
        match which {
            0 => make(Matrix, |new| {
                let (columns, nnz) = (length(), length());
                let (start, index) = narrow_pattern(nnz);
                // Nothing here outlives the call, so it is never borrowed.
                let flags = u32::from(byte() / 15) & !8;
                trsolve_matrix_csr(n, columns, nnz, start.as_ptr(), index.as_ptr(), numbers(nnz).as_ptr(), flags, new)
            }),
            1 => make(Matrix, |new| {
                let columns = length();
                trsolve_matrix_dense(n, columns, numbers(n * columns).as_ptr(), pick(&[0, 1, 4]), new)
            }),
            2 => make(Operator, |new| trsolve_operator_from_fn(n, product, none, new)),
            3 => make(Operator, |new| trsolve_operator_from_matrix(x, new)),
            4 => make(Operator, |new| trsolve_operator_from_gram(x, n, weight, number(), new)),
            5 => make(Operator, |new| trsolve_operator_from_hessian(f, n, v, new)),
            6 => trsolve_operator_apply(h, n, v, out),
            7 => make(Objective, |new| trsolve_objective_from_fn(n, value, pick(&[None, Some(wrong_hessian as Hessian)]), none, new)),
            8 => make(Objective, |new| trsolve_objective_from_data(x, n, v, weight, name("loss"), new)),
            9 => trsolve_objective_set(f, name("objective setting"), number()),
            10 => trsolve_objective_evaluate(f, n, v, &mut scalar, out),
            11 => trsolve_objective_check_derivatives(f, n, v, 1e-5),
            12 => trsolve_objective_split_rows(f, sum, none),
            13 => make(Solver, |new| trsolve_solver_new(name("method"), new) | trsolve_solver_set_progress(*new, progress, none)),
            14 => match &words("numeric setting")[0] {
                key if key.as_c_str() == c"verbose" => 0,
                key => trsolve_solver_set(s, key.as_ptr(), number()),
            },
            15 => {
                let words = words("text setting");
                trsolve_solver_set_text(s, words[2].as_ptr(), words[0].as_ptr())
            }
            16 => trsolve_solver_get(s, name("result"), &mut scalar),
            17 => trsolve_solver_set_preconditioner(s, pick(&[h, none])),
            18 => trsolve_solver_split_variables(s, pick(&[0, 0, 1, -1]), n, sum, none),
            19 => trsolve_step(s, h, n, v, number(), out),
            20 => trsolve_step_again(s, n, number(), out),
            21 => trsolve_minimize(s, f, n, out),
            22 => make(Trainer, |new| trsolve_trainer_new(name("loss"), new)),
            23 => trsolve_trainer_set(t, name(pick(&["objective setting", "trainer setting"])), number()),
            24 => make(Model, |new| trsolve_train(s, t, x, n, v, weight, new)),
            25 => trsolve_search_c(s, t, x, n, v, weight, length(), &mut scalar, &mut 0.0),
            26 => trsolve_model_predict(held(Model), x, n, out),
            27 => trsolve_model_probabilities(held(Model), x, n, length(), [0.0; MOST * MOST].as_mut_ptr()),
            28 => trsolve_cross_validate(s, t, x, n, v, weight, length(), out, &mut scalar),
            29 => trsolve_trainer_set_class_weight(t, number() as i64, number()),
            30 => {
                let nnz = usize::from(byte()) % (MOST * MOST);
                let (start, index, value) = (&mut [0; MOST + 1], &mut vec![0; nnz], &mut vec![0.0; nnz]);
                trsolve_matrix_export(x, n, nnz as i64, start.as_mut_ptr(), index.as_mut_ptr(), value.as_mut_ptr())
            }
            31 => make(Matrix, |new| {
                let columns = length();
                let singles: Vec<f32> = numbers(n * columns).iter().map(|&it| it as f32).collect();
                trsolve_matrix_dense_f32(n, columns, singles.as_ptr(), pick(&[0, 1, 4]), new)
            }),
            32 => make(Objective, |new| trsolve_objective_from_value(n, value, none, new)),
            33 => make(Objective, |new| trsolve_objective_from_residuals(n, length(), residual, none, new)),
            34 => trsolve_objective_set_bounds(f, n, pick(&[v, null()]), weight),
            35 | 36 => {
                let members = length();
                let (start, index) = pattern(members);
                let set = if which == 35 { trsolve_objective_set_groups } else { trsolve_trainer_set_groups };
                set(if which == 35 { f } else { t }, n, start.as_ptr(), members, index.as_ptr(), weight)
            }
            37 | 38 => {
                let nnz = pick(&[n, 9]);
                let (start, index) = pattern(nnz);
                let set = if which == 37 { trsolve_objective_set_hessian_matrix } else { trsolve_objective_set_jacobian_matrix };
                set(f, nnz, pick(&[start.as_ptr(), null()]), index.as_ptr(), pick(&[0, 1, 2, 4, 8]), residual, none)
            }
            39 => trsolve_objective_set_jacobian_product(f, wrong_jacobian, none),
            40 => trsolve_objective_set_hessian_builder(f, builder, none),
            41 => trsolve_objective_set_jacobian_builder(f, builder, none),
            42 => trsolve_solver_get_text(s, name("text result"), &mut null()),
            43 => trsolve_solver_get_vector(s, name("vector result"), n, out),
            44 => trsolve_solver_curve(s, n, out, null_mut(), numbers(n).as_mut_ptr()),
            45 => trsolve_trainer_set_text(t, c"score".as_ptr(), name("trainer text setting")),
            46 => make(Path, |new| {
                let (key, points) = (pick(&[c"l1", c"c", c"l2"]).as_ptr(), length());
                trsolve_train_path(s, t, x, n, v, weight, key, points, pick(&[null(), numbers(points).as_ptr()]), length(), new)
            }),
            47 => trsolve_path_get(held(Path), name("path property"), &mut scalar)
                .min(trsolve_path_curve(held(Path), n, out, null_mut(), numbers(n).as_mut_ptr())),
            48 => make(Model, |new| trsolve_path_model(held(Path), length() - 1, new)),
            50 => trsolve_objective_set(f, name("residual setting"), number()),
            51 => trsolve_objective_set_text(f, pick(&[c"loss", c"loss", c"sigma"]).as_ptr(), name("residual text setting")),
            52 => {
                let nnz = pick(&[n, 9]);
                let (start, index) = pattern(nnz);
                trsolve_objective_set_jacobian_pattern(f, nnz, pick(&[start.as_ptr(), null()]), index.as_ptr(), pick(&[0, 1, 2, 4, 8]))
            }
            53 => {
                let count = pick(&[n, n * length()]);
                let (rows, columns) = (pattern(count).1, pattern(count).1);
                let (i, j) = (rows.as_ptr(), columns.as_ptr());
                let (i, j) = pick(&[(i, j), (null(), null()), (i, null()), (null(), j)]);
                trsolve_solver_get_matrix(s, name("matrix result"), count, i, j, [0.0; MOST * MOST].as_mut_ptr())
            }
            54 => trsolve_objective_set_vector(f, name("vector setting"), n, pick(&[v, v, null()])),
            55 => trsolve_trainer_set_vector(t, name("vector setting"), n, pick(&[v, v, null()])),
            56 => trsolve_objective_add_linear_constraints(f, x, n, pick(&[v, null()]), pick(&[weight, v])),
            57 => trsolve_objective_add_constraints(f, pick(&[held(Block), f]), n, pick(&[v, null()]), pick(&[weight, v])),
            58 => {
                let nnz = pick(&[n, 9]);
                let (start, index) = pattern(nnz);
                trsolve_objective_set_curvature_matrix(f, nnz, pick(&[start.as_ptr(), null()]), index.as_ptr(), pick(&[0, 1, 2, 4, 8]), wrong_curvature, none)
            }
            59 => trsolve_objective_set_curvature_builder(f, curvature_builder, none),
            60 => trsolve_objective_set_curvature_product(f, curvature_product, none),
            61 => {
                HANDLES.with(|handles| handles[Objective as usize].swap(&handles[Block as usize]));
                0
            }
            62 => trsolve_mscg(n, product, none, v, number(), number(), out),
            63 => {
                let nnz = length();
                let (start, index) = narrow_pattern(nnz);
                trsolve_mscg_csr(n, nnz, start.as_ptr(), index.as_ptr(), numbers(nnz).as_ptr(), v, number(), number(), out)
            }
            64 => {
                let minimize = if byte() < 128 { trsolve_tron } else { trsolve_cgso };
                minimize(n, value, pick(&[None, Some(wrong_hessian as Hessian)]), none, number(), out)
            }
            65 => make(Matrix, |new| {
                let (columns, nnz, flags) = (length(), length(), pick(&[0, 1, 2, 4]));
                let (wide, narrow, doubles) = (pattern(nnz), narrow_pattern(nnz), numbers(nnz));
                let singles: Vec<f32> = doubles.iter().map(|&it| it as f32).collect();
                match byte() % 3 {
                    0 => trsolve_matrix_csr64(n, columns, nnz, wide.0.as_ptr(), wide.1.as_ptr(), doubles.as_ptr(), flags, new),
                    1 => trsolve_matrix_csr_f32(n, columns, nnz, narrow.0.as_ptr(), narrow.1.as_ptr(), singles.as_ptr(), flags, new),
                    _ => trsolve_matrix_csr64_f32(n, columns, nnz, wide.0.as_ptr(), wide.1.as_ptr(), singles.as_ptr(), flags, new),
                }
            }),
            66 => trsolve_matrix_shape(x, &mut 0, null_mut(), &mut 0),
            67 => trsolve_model_get(held(Model), name("model property"), &mut scalar).min(trsolve_model_labels(held(Model), n, out)),
            68 => trsolve_model_weights(held(Model), length() - 1, n, out, &mut scalar),
            69 => trsolve_model_scores(held(Model), x, n, length(), [0.0; MOST * MOST].as_mut_ptr()),
            _ => {
                replace(usize::from(byte()) % FREE.len(), none);
                0
            }
        }
    };
    // SAFETY: the message is never NULL.
    let message = unsafe { CStr::from_ptr(trsolve_last_error()) };
    assert!(status > -7, "{message:?}");
    let is_solve = matches!(which, 19..=21 | 62..=64);
    assert!(!is_solve || status < 0 || b.iter().all(|x| x.is_finite()), "{message:?}: {b:?}");
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    INPUT.set(Vec::from(bytes).into_iter());
    while INPUT.with_borrow(|input| input.len() > 0) {
        call();
    }
    (0..FREE.len()).for_each(|kind| replace(kind, null_mut()));
});
