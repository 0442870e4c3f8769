//! The types of settings and results, as the doubles that cross the C interface.

use crate::error::{Result, check_range};

pub(crate) trait Number: Sized {
    /// The value for the key `name`, if this type can hold it.
    fn read(name: &str, value: f64) -> Result<Self>;

    fn to_f64(self) -> f64;
}

impl Number for f64 {
    fn read(_: &str, value: f64) -> Result<Self> {
        Ok(value)
    }

    fn to_f64(self) -> f64 {
        self
    }
}

impl Number for bool {
    fn read(name: &str, value: f64) -> Result<Self> {
        check_range(name, value, value == 0.0 || value == 1.0, "0 or 1").map(|()| value == 1.0)
    }

    fn to_f64(self) -> f64 {
        self.into()
    }
}

/// A count or a limit, whose largest value stands for infinity.
impl Number for u64 {
    fn read(name: &str, value: f64) -> Result<Self> {
        let is_whole = value >= 0.0 && value.trunc() == value;
        check_range(name, value, is_whole, "a whole number from 0, or infinity")?;
        Ok(value as u64)
    }

    fn to_f64(self) -> f64 {
        if self == u64::MAX { f64::INFINITY } else { self as f64 }
    }
}

/// A setting whose default depends on the problem, and reads as NaN until it is set.
impl<T: Number> Number for Option<T> {
    fn read(name: &str, value: f64) -> Result<Self> {
        T::read(name, value).map(Some)
    }

    fn to_f64(self) -> f64 {
        self.map_or(f64::NAN, T::to_f64)
    }
}
