//! Reading groups of features: one a line, after an optional weight and a colon.

use super::errors::malformed;
use super::source::Source;
use super::text::Lines;
use super::words::{Words, whole};
use crate::error::Result;
use crate::limits::MAX_DIMENSION;
use crate::problem::Groups;
use crate::sys::memory;

impl Groups {
    /// Reads lines such as `1 2 3` or `0.5: 4 5`, for data of this many columns. Features count from
    /// 1, as in its file, unless that is `zero_based`.
    pub fn read<'a>(
        source: impl Into<Source<'a>>,
        columns: usize,
        zero_based: bool,
    ) -> Result<Self> {
        let features = usize::from(!zero_based)..columns + usize::from(!zero_based);
        Lines::read(source.into().open()?, |lines| {
            let (mut start, mut index, mut weight) = (vec![0], Vec::new(), Vec::new());
            while lines.advance(b"#")? {
                let (own, mut words) = split_weight(lines.line())?;
                let first = index.len();
                while let word @ [_, ..] = words.word() {
                    let feature = whole(word, "feature", MAX_DIMENSION)?;
                    if !features.contains(&feature) {
                        let (first, end) = (features.start, features.end.max(1) - 1);
                        return Err(malformed(format_args!(
                            "there is no feature {feature}: the data's are {first} to {end}"
                        )));
                    }
                    memory::push(&mut index, (feature - features.start) as i64)?;
                }
                index[first..].sort_unstable();
                if index.len() == first || index[first..].windows(2).any(|pair| pair[0] == pair[1])
                {
                    return Err(malformed("a group must list one or more features, each once"));
                }
                memory::push(&mut start, index.len() as i64)?;
                memory::push(&mut weight, own)?;
            }
            if weight.is_empty() {
                return Err(malformed("the file lists no group"));
            }
            Self::new(&start, &index, Some(&weight))
        })
    }
}

/// A line's weight, and its other words up to any comment.
fn split_weight(line: &[u8]) -> Result<(f64, Words<'_>)> {
    let line = &line[..memchr::memchr(b'#', line).unwrap_or(line.len())];
    let Some(colon) = memchr::memchr(b':', line) else { return Ok((1.0, Words::new(line))) };
    let mut before = Words::new(&line[..colon]);
    let weight = before.number("weight")?;
    before.finish()?;
    if weight < 0.0 {
        return Err(malformed(format_args!("the weight {weight} is negative")));
    }
    Ok((weight, Words::new(&line[colon + 1..])))
}
