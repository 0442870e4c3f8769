//! Enums whose variants go by name in the C interface, the command and messages.

/// Declares a public enum with `ALL`, `name`, `Display` and a `FromStr` whose error lists the names.
macro_rules! named_enum {
    ($(#[$meta:meta])* $kind:ident, $noun:literal {
        $($(#[$variant_meta:meta])* $variant:ident = $name:literal,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $kind {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $kind {
            /// Every variant.
            pub const ALL: &'static [Self] = &[$(Self::$variant,)+];

            /// The name that `parse` reads.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }

            #[allow(dead_code, reason = "only some names are returned to C")]
            pub(crate) fn c_name(self) -> &'static std::ffi::CStr {
                let name = match self {
                    $(Self::$variant => concat!($name, "\0"),)+
                };
                std::ffi::CStr::from_bytes_with_nul(name.as_bytes()).expect("it ends in its one zero")
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        impl std::str::FromStr for $kind {
            type Err = $crate::error::Error;

            fn from_str(name: &str) -> $crate::error::Result<Self> {
                Self::ALL.iter().copied().find(|known| known.name() == name).ok_or_else(|| {
                    let valid = [$($name,)+].join(", ");
                    let cause = format!("unknown {} \"{name}\"; the valid names are {valid}", $noun);
                    $crate::error::Error::invalid(cause)
                })
            }
        }
    };
}
pub(crate) use named_enum;
