//! The variables that only a table has.

use crate::columns::Column;

pub(super) const RAYS_IN_EPOCH: Column = Column("rays_in_epoch", "", "rows of /rays");
pub(super) const STATION_INDEX: Column = Column("station_index", "", "index into /station");
pub(super) const SATELLITE_INDEX: Column = Column("satellite_index", "", "index into /satellite");
