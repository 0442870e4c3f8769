//! A small step on a reused solver allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use trsolve::{Operator, Solver, Status};

use crate::support::*;

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every call is passed on to the system allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, start: *mut u8, layout: Layout) {
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(start, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn a_small_step_on_a_reused_solver_allocates_nothing() {
    let random = &mut Random(9);
    let (h, g) = (Rotation::new(10, random).dense(&random.normals(10)), random.normals(10));
    let by_callback = Operator::from_fn(10, |v, out| {
        out.iter_mut().zip(&h).for_each(|(out, row)| *out = dot(row, v));
        Ok(())
    });
    for operator in [by_callback, Operator::from_matrix(&matrix(&h)).unwrap()] {
        for method in STEP_METHODS {
            let mut solver = Solver::new(method);
            let (mut d, _) = take_step(&mut solver, &operator, &g, 1.0);
            let before = ALLOCATIONS.get();
            assert!(before > 0);
            let status = solver.step(&operator, &g, 1.0, &mut d).unwrap().status;
            assert_eq!((status, ALLOCATIONS.get() - before), (Status::Ok, 0), "{method}");
        }
    }
}
