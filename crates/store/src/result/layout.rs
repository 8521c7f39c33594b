//! The names, units and descriptions of a result's maps and rays.

use crate::columns::Column;
use crate::ray_columns::TECU;

/// 10¹¹ electrons/m³, as UDUNITS reads it.
pub(crate) const DENSITY: &str = "1e11 m-3";

pub(crate) const ANOMALY: Column = Column("anomaly", DENSITY, "electron density anomaly");
pub(crate) const FORMAL_ERROR: Column =
    Column("formal_error", DENSITY, "formal error of the anomaly");
pub(crate) const UNCERTAINTY: Column =
    Column("formal_error_uncertainty", DENSITY, "standard error of the sampled formal error");
pub(crate) const RESOLUTION: Column =
    Column("resolution", "1", "share of an anomaly in this cell alone that the estimate returns");
pub(crate) const RAY_COUNT: Column = Column("ray_count", "1", "rays that cross the cell");
pub(crate) const PATH_LENGTH: Column =
    Column("path_length", "km", "length of all rays within the cell");
pub(crate) const COLUMN: Column =
    Column("column", TECU, "vertical TEC anomaly of the layers in the column");
pub(crate) const COLUMN_ERROR: Column = Column("column_error", TECU, "formal error of the column");
pub(crate) const LOCAL_STRENGTH: Column =
    Column("local_strength", DENSITY, "strength of the local prior");
pub(crate) const TRUTH: Column = Column("truth", DENSITY, "simulated electron density anomaly");
pub(crate) const ANOMALY_STACK: Column =
    Column("anomaly_stack", DENSITY, "mean anomaly of the epochs");
pub(crate) const FORMAL_ERROR_STACK: Column = Column(
    "formal_error_stack",
    DENSITY,
    "mean formal error of the epochs, an upper bound on that of their mean",
);

pub(crate) const SIGMA: Column =
    Column("sigma", TECU, "standard error that the ray was weighted by");
pub(crate) const RESIDUAL: Column = Column("residual", TECU, "anomaly less the estimate's");
pub(crate) const LEVERAGE: Column =
    Column("leverage", "1", "how far the ray's fit follows its own anomaly");
pub(crate) const STUDENTISED: Column =
    Column("studentised_residual", "1", "residual / (sigma sqrt(1 - leverage))");
pub(crate) const OUTSIDE: Column =
    Column("outside", TECU, "part of the anomaly that the shells take");
pub(crate) const OUTLIER: Column =
    Column("outlier", "", "1 if the studentised residual passes the threshold");

pub(crate) const RMS_BEFORE: Column =
    Column("rms_before", TECU, "root mean square of the rays' anomalies");
pub(crate) const RMS_AFTER: Column =
    Column("rms_after", TECU, "root mean square of the rays' residuals");
pub(crate) const RAYS_USED: Column = Column("rays_used", "1", "rays in the solution");
pub(crate) const OUTLIERS: Column = Column("outliers", "1", "rays flagged as outliers");
