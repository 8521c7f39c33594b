//! The `tectomo` binary, run as a user would.

mod analyses;
mod calls;
mod figures;
mod format_versions;
mod help;
mod hosts;
mod inversion;
mod python_keywords;
mod reference;
mod regions;
mod sandbox;
mod series;
mod slant_tec;
mod sporadic_e;
mod warnings;
