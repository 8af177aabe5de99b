//! Enums whose variants a user chooses by name.

/// Gives an enum `NAMES`, `FromStr` and `Display` from one list.
#[macro_export]
macro_rules! choices {
    ($choice:ident { $($variant:ident: $name:literal),+ }) => {
        impl $choice {
            /// Every name.
            pub const NAMES: [&str; [$($name),+].len()] = [$($name),+];
        }

        impl std::str::FromStr for $choice {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($name => Ok(Self::$variant),)+
                    _ => Err(format!("expected {}", Self::NAMES.join(" or "))),
                }
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.write_str(match self {
                    $(Self::$variant => $name,)+
                })
            }
        }
    };
}
