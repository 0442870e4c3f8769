//! The iterate of either kind of objective.

use std::ops::{Deref, DerefMut};

use super::callbacks::iterate::CallbackIterate;
use super::data::iterate::DataIterate;
use super::iterate::Iterate;

/// Most methods see only the [`Iterate`] in it.
#[allow(clippy::large_enum_variant, reason = "a solve has one, so a box would save nothing")]
pub(crate) enum AnyIterate<'a> {
    Callbacks(CallbackIterate<'a>),
    Data(DataIterate),
}

impl<'a> AnyIterate<'a> {
    /// The iterate over callbacks.
    pub(crate) fn callbacks(&mut self) -> Option<&mut CallbackIterate<'a>> {
        match self {
            Self::Callbacks(iterate) => Some(iterate),
            Self::Data(_) => None,
        }
    }

    /// The iterate over data, for the methods that need rows.
    pub(crate) fn data(&mut self) -> Option<&mut DataIterate> {
        match self {
            Self::Callbacks(_) => None,
            Self::Data(iterate) => Some(iterate),
        }
    }
}

impl<'a> Deref for AnyIterate<'a> {
    type Target = dyn Iterate + 'a;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Callbacks(iterate) => iterate,
            Self::Data(iterate) => iterate,
        }
    }
}

impl DerefMut for AnyIterate<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Callbacks(iterate) => iterate,
            Self::Data(iterate) => iterate,
        }
    }
}
