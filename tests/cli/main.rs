//! The `tectomo` binary, run as a user would.

mod analyses;
mod calls;
mod figures;
mod format_versions;
mod hosts;
mod inversion;
mod reference;
mod sandbox;
mod series;
mod slant_tec;
mod sporadic_e;
