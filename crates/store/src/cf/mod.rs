//! Reading by the CF conventions, so that a file means the same after another program has saved it.

mod arrange;
mod cells;
mod methods;
mod time;
mod units;

pub(crate) use arrange::{Axis, arrange};
pub(crate) use cells::Cells;
pub(crate) use methods::cell_methods;
pub(crate) use time::read_times;
pub(crate) use units::convert;
