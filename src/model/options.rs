//! The options that take one of a few named values.

/// An enum whose values have names, the same in JSON, on the command line and in the docs.
pub(crate) trait Named: Copy + 'static {
    const ALL: &'static [Self];

    fn name(self) -> &'static str;

    /// Reads a name in any letter case, with `-` for `_`.
    fn parse(name: &str) -> Result<Self, String> {
        let wanted = name.to_ascii_lowercase().replace('-', "_");
        Self::ALL.iter().copied().find(|value| value.name() == wanted).ok_or_else(|| {
            let names: Vec<_> = Self::ALL.iter().map(|value| value.name()).collect();
            format!("`{name:.40}` is not one of the values here; use one of {}", names.join(", "))
        })
    }
}

/// Declares an enum together with its [`Named`] and `Display` implementations.
macro_rules! named {
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $($(#[$variant_meta:meta])* $variant:ident = $text:literal,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        $vis enum $name {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $crate::model::Named for $name {
            const ALL: &'static [Self] = &[$(Self::$variant),+];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str($crate::model::Named::name(*self))
            }
        }
    };
}
pub(crate) use named;

named! {
    /// What a symbol is, and how a pattern is spelled.
    #[non_exhaustive]
    pub enum Alphabet {
        /// Code points, as given.
        Unicode = "unicode",
        /// Bytes. A pattern is hex, with `?` for any nibble.
        Bytes = "bytes",
        /// Bases, with the IUPAC codes for sets of them.
        Dna = "dna",
        /// Residues, with B, Z, J and X for sets of them.
        Protein = "protein",
    }
}

named! {
    /// What `position` and `end` count in a `unicode` text.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Unit {
        /// Code points.
        #[default]
        Symbols = "symbols",
        /// Bytes of UTF-8, as Rust and Go slice strings.
        Utf8 = "utf8",
        /// Code units of UTF-16, as JavaScript and Java slice strings.
        Utf16 = "utf16",
    }
}

named! {
    /// Which strands of a `dna` text to search.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Strands {
        /// The text and its reverse complement.
        #[default]
        Both = "both",
        /// The text as written.
        Forward = "forward",
        /// Its reverse complement.
        Reverse = "reverse",
    }
}

named! {
    /// The strand on which a match lies.
    pub enum Strand {
        /// The text as written.
        Forward = "forward",
        /// Its reverse complement.
        Reverse = "reverse",
    }
}

named! {
    /// When an ambiguity code in the text, such as N, matches a pattern symbol.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Ambiguity {
        /// If the pattern accepts all that it stands for, so a run of N gives no false hits.
        #[default]
        Subset = "subset",
        /// If the pattern accepts any of it.
        Intersect = "intersect",
    }
}

named! {
    /// How matches are sorted before the limit cuts the list.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Order {
        /// By record, position, pattern, then forward before reverse.
        #[default]
        Position = "position",
        /// Fewest mismatches first; ties by position.
        Mismatches = "mismatches",
    }
}
