//! The settings that are one of a few named choices.

macro_rules! named_choice {
    ($(#[$doc:meta])* $choice:ident { $($(#[$variant_doc:meta])* $variant:ident $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $choice {
            $($(#[$variant_doc])* $variant,)*
        }

        impl $choice {
            /// Every choice.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The name by which flags and files know it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            /// The choice with that [`name`](Self::name), in any letter case.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|choice| choice.name().eq_ignore_ascii_case(name))
            }
        }
    };
}
pub(crate) use named_choice;

named_choice! {
    /// How the estimate is found.
    Solver {
        /// Whichever is predicted to be quickest, given the errors asked for.
        Auto "auto",
        /// Sparse Cholesky.
        Cholesky "cholesky",
        /// Conjugate gradients.
        Cg "cg",
        /// LSQR.
        Lsqr "lsqr",
    }
}

named_choice! {
    /// How the formal errors are found.
    ErrorMethod {
        /// Exact where that fits in memory and is not much slower than sampling.
        Auto "auto",
        /// By selected inversion of a Cholesky factor.
        Exact "exact",
        /// From random draws, with an uncertainty.
        Sampled "sampled",
        /// Not at all.
        None "none",
    }
}

named_choice! {
    /// What is assumed of the field before the data are seen.
    Prior {
        /// Cells that share a face are alike.
        Continuity "continuity",
        /// Layers are independent, each smooth and with a strength of its own.
        Layered "layered",
        /// As the layered prior, but below 150 km the strength varies within each layer, so that a
        /// small patch can be dense while the rest of its layer stays empty.
        Local "local",
    }
}

named_choice! {
    /// What the field does between the centres of the cells.
    Basis {
        /// It is constant within each cell.
        Boxes "boxes",
        /// It is linear from centre to centre.
        Linear "linear",
    }
}

named_choice! {
    /// What is assumed of the ionosphere that the rays cross outside the grid.
    Outside {
        /// That it adds nothing but noise.
        Ignored "ignored",
        /// It has unknowns of its own: a rim beside the grid, and shells above it up to 460 km.
        Modelled "modelled",
    }
}

named_choice! {
    /// How a ray's standard error depends on its direction, unless it has one of its own.
    Weighting {
        /// It does not.
        Equal "equal",
        /// It is σ over the sine of the elevation.
        Elevation "elevation",
    }
}

named_choice! {
    /// How a fit shows that its rays hold signal from outside the grid.
    OutsideSignal {
        /// The top layer explains more of the anomalies than any other.
        InTopLayer "top_layer",
        /// Neighbouring stations agree on what the fit leaves unexplained.
        InResiduals "residuals",
    }
}
