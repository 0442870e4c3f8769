//! An interior-point method for the losses that are pieces of lines or parabolas.

mod mehrotra;
mod piece;

pub(crate) use mehrotra::Interior;
