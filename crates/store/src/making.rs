//! How a file's root attributes say that it, or the table behind it, was made.

use tectomo_gnss::{Making, Reference};

use crate::Provenance;
use crate::netcdf::{Attribute, Group};

const COMMENT: &str = "comment";
const SIMULATED: &str = "The anomalies are simulated.";
const REFERENCE: &str = "reference";

/// How a file was made, given its root.
pub fn making_of(root: &Group) -> Making {
    making_in(root.attributes())
}

fn making_in(attributes: &[(String, Attribute)]) -> Making {
    let text = |name: &str| attributes.iter().find(|(known, _)| known == name)?.1.as_text();
    let mut making = Making::default();
    making.simulated = text(COMMENT).is_some_and(|comment| comment.contains(SIMULATED));
    if text(REFERENCE) == Some(Reference::Network.name()) {
        making.reference = Reference::Network;
    }
    making
}

impl Provenance {
    /// What its settings say of how the values were made.
    pub fn making(&self) -> Making {
        making_in(&self.settings)
    }

    /// Says that the values are simulated. A file's title then says so too.
    pub fn set_simulated(&mut self) {
        self.settings.retain(|(name, _)| name != COMMENT);
        self.settings.push((COMMENT.to_owned(), SIMULATED.into()));
    }
}
