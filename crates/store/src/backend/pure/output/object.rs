//! A group or a dataset of the file being written.

use serde::{Deserialize, Serialize};

use super::attributes::Attribute;
use super::dataset::Dataset;

#[derive(Serialize, Deserialize)]
pub(super) struct Object {
    pub path: String,
    /// `None` for a group.
    pub dataset: Option<Dataset>,
    /// These come only as the file is finished.
    #[serde(skip)]
    pub attributes: Vec<Attribute>,
}
