//! LIBLINEAR's binary interface, on trsolve. Only `c` follows the caller's pointers.

mod c;
mod file;
mod fit;
mod model;
mod options;
mod print;
mod problem;
mod solvers;
mod validate;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The items as a vector, or an error if there is no memory for it.
fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    all.try_reserve_exact(items.len())?;
    all.extend(items);
    Ok(all)
}

fn zeros(count: usize) -> Result<Vec<f64>> {
    collect(std::iter::repeat_n(0.0, count))
}
