//! Groups of flags that several commands share. Each sets its part of a job's settings.

mod flags;
mod inversion;
mod output;
mod pattern;
mod problem;
mod reading;
pub mod values;

pub use flags::job;
pub use inversion::{GridArgs, StorageArgs};
pub use output::{OptionalOutputArgs, OutputArgs};
pub use pattern::{PatternArgs, RECEIVER_NOISE};
pub use problem::ProblemArgs;
pub use reading::{ReadingArgs, TimeArgs};
pub use values::several;
