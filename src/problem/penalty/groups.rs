//! Weighted groups of variables, as a user lists them.

use std::sync::Arc;

use crate::error::{Error, Result, check_length, check_range};
use crate::limits::MAX_DIMENSION;
use crate::sys::memory;

/// Groups of variables, which may nest or overlap. Clones share them.
#[derive(Clone, Debug, PartialEq)]
pub struct Groups(Arc<Lists>);

/// The groups that have members and a positive weight, from the smallest up.
#[derive(Debug, PartialEq)]
struct Lists {
    start: Vec<usize>,
    index: Vec<u32>,
    weight: Vec<f64>,
    /// One more than the largest index that was given.
    end: usize,
    shape: Shape,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Shape {
    /// No variable is in two groups, and no group has two variables.
    Single,
    Disjoint,
    /// Of two groups that meet, one holds the other.
    Nested,
    Overlapping,
}

impl Groups {
    /// Group g holds `index[start[g]..start[g + 1]]`, counted from 0. Without `weight`, each has
    /// the weight one.
    pub fn new(start: &[i64], index: &[i64], weight: Option<&[f64]>) -> Result<Self> {
        let count = start.len().saturating_sub(1);
        if start.first() != Some(&0) || !start.is_sorted() || start[count] != index.len() as i64 {
            return Err(Error::invalid(format!(
                "the groups' starts must rise from 0 to the number of members, {}",
                index.len()
            )));
        }
        if let Some(at) = index.iter().position(|&j| !(0..MAX_DIMENSION as i64).contains(&j)) {
            return Err(Error::invalid(format!(
                "index[{at}] is {}, but must be a variable's number, from 0",
                index[at]
            )));
        }
        check_length("the groups' weight", weight.map_or(count, <[f64]>::len), count)?;
        let weight = |g: usize| weight.map_or(1.0, |weight| weight[g]);
        if let Some(g) = (0..count).find(|&g| !(0.0..f64::INFINITY).contains(&weight(g))) {
            check_range(&format!("weight[{g}]"), weight(g), false, "finite and at least 0")?;
        }
        let members =
            |g: usize| index[start[g] as usize..start[g + 1] as usize].iter().map(|&j| j as u32);
        Self::of(count, members, weight)
    }

    fn of<M: ExactSizeIterator<Item = u32>>(
        count: usize,
        members: impl Fn(usize) -> M,
        weight: impl Fn(usize) -> f64,
    ) -> Result<Self> {
        let mut order = memory::with_capacity(count)?;
        order.extend((0..count).filter(|&g| weight(g) > 0.0 && members(g).len() > 0));
        order.sort_unstable_by_key(|&g| (members(g).len(), g));
        let (mut start, mut index) = (memory::zeros(1)?, Vec::new());
        for &g in &order {
            let first = index.len();
            memory::reserve(&mut index, members(g).len())?;
            index.extend(members(g));
            index[first..].sort_unstable();
            if let Some(pair) = index[first..].windows(2).find(|pair| pair[0] == pair[1]) {
                return Err(Error::invalid(format!(
                    "group {g} holds variable {} twice, counting both from 0",
                    pair[0]
                )));
            }
            memory::push(&mut start, index.len())?;
        }
        let end = (0..count).flat_map(&members).max().map_or(0, |last| last as usize + 1);
        let (weight, shape) =
            (memory::collect(order.into_iter().map(weight))?, shape_of(&start, &index)?);
        Ok(Self(Arc::new(Lists { start, index, weight, end, shape })))
    }

    /// The same groups in each of several vectors, whose starts lie `stride` apart.
    pub(crate) fn repeated(&self, times: usize, stride: usize) -> Result<Self> {
        let count = self.count();
        let members =
            |g: usize| self.get(g % count).0.iter().map(move |j| j + (g / count * stride) as u32);
        Self::of(times * count, members, |g| self.get(g % count).1)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.weight.len()
    }

    pub(crate) fn shape(&self) -> Shape {
        self.0.shape
    }

    /// The members and the weight of a group.
    pub(super) fn get(&self, g: usize) -> (&[u32], f64) {
        (&self.0.index[self.0.start[g]..self.0.start[g + 1]], self.0.weight[g])
    }

    pub(super) fn iter(&self) -> impl DoubleEndedIterator<Item = (&[u32], f64)> {
        (0..self.count()).map(|g| self.get(g))
    }

    /// Where a group's members are among [`Self::members`].
    pub(super) fn places(&self, g: usize) -> std::ops::Range<usize> {
        self.0.start[g]..self.0.start[g + 1]
    }

    /// The members of all groups, one after another.
    pub(super) fn members(&self) -> &[u32] {
        &self.0.index
    }

    /// Fails unless every member is one of `count` things, which are called `what`.
    pub(crate) fn check_within(&self, count: usize, what: &str) -> Result<()> {
        if self.0.end <= count {
            return Ok(());
        }
        Err(Error::invalid(format!(
            "a group holds index {}, counted from 0, but there are only {count} {what}",
            self.0.end - 1
        )))
    }
}

/// The groups are in order of size. They nest if and only if, for each group, the next group that
/// holds each of its members is the same for all, or there is none.
fn shape_of(start: &[usize], index: &[u32]) -> Result<Shape> {
    let size = |g: usize| start[g + 1] - start[g];
    // Each member, with its group. Sorted, a variable's groups follow one another.
    let mut pairs = memory::with_capacity(index.len())?;
    pairs.extend(
        (0..start.len() - 1)
            .flat_map(|g| index[start[g]..start[g + 1]].iter().map(move |&j| (j, g))),
    );
    pairs.sort_unstable();
    let mut parents = memory::with_capacity(pairs.len())?;
    parents.extend(pairs.windows(2).filter(|it| it[0].0 == it[1].0).map(|it| (it[0].1, it[1].1)));
    parents.sort_unstable();
    Ok(match parents.chunk_by(|a, b| a == b).all(|same| same.len() == size(same[0].0)) {
        _ if parents.is_empty() && index.len() + 1 == start.len() => Shape::Single,
        _ if parents.is_empty() => Shape::Disjoint,
        true => Shape::Nested,
        false => Shape::Overlapping,
    })
}
