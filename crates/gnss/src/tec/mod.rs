//! From a station's observations to anomalies: signals, slant TEC, arcs and reference curves.

mod basis;
mod given_arcs;
mod network_curve;
mod rates;
mod reference_curve;
mod signals;
mod sky;
mod slant;
mod slips;
mod steps;
mod track;

pub use given_arcs::SlantArc;
pub(crate) use network_curve::{Place, SharedArc, share_curves};
pub(crate) use rates::CONTEXT;
pub(crate) use reference_curve::{Point, ReferenceCurves};
pub(crate) use signals::SignalPlan;
pub(crate) use sky::{EARTH_RADIUS, Horizon, Sky};
pub(crate) use slant::Sample;
pub(crate) use slips::{cut_into_arcs, longest_gap};
pub(crate) use steps::{TABLE_CONTEXT, Tabled, find_arcs};
pub(crate) use track::tidy;
