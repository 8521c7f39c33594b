//! From a station's observations to anomalies: signals, slant TEC, arcs and reference curves.

mod basis;
mod reference_curve;
mod signals;
mod sky;
mod slant;
mod slips;
mod track;

pub(crate) use reference_curve::{Point, ReferenceCurves};
pub(crate) use signals::SignalPlan;
pub(crate) use sky::{Horizon, Sky};
pub(crate) use slant::Sample;
pub(crate) use slips::{CONTEXT, cut_into_arcs, longest_gap};
pub(crate) use track::tidy;
