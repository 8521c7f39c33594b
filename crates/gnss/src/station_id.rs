//! The several ways to write one station's ID.
//!
//! RINEX 2 knows a site by four characters, `ESBC`. RINEX 3 adds a monument, a receiver and a
//! country, `ESBC00DNK`. Spreadsheets drop the zeros of GEONET's `0038`.

/// An ID in capitals, as IDs are compared.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StationId(String);

impl StationId {
    pub fn new(id: &str) -> Self {
        Self(id.trim().to_uppercase())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// The four characters of a nine-character ID.
    pub fn site(&self) -> Option<Self> {
        let is_long =
            matches!(self.0.as_bytes(), [_, _, _, _, b'0'..=b'9', b'0'..=b'9', b'A'..=b'Z', _, _]);
        self.0.get(..4).filter(|_| is_long).map(Self::new)
    }

    /// Whether this is the nine-character ID of a receiver at the site `short`.
    pub fn is_at(&self, short: &Self) -> bool {
        self.site().as_ref() == Some(short)
    }

    /// The site, if this is the first receiver on its first monument: the one that archives also
    /// keep under the site's own ID.
    pub fn site_of_first_receiver(&self) -> Option<Self> {
        self.site().filter(|_| &self.0[4..6] == "00")
    }

    /// A number without its leading zeros, or the site of a nine-character ID.
    pub fn alias(&self) -> Option<Self> {
        let is_number = self.0.bytes().all(|byte| byte.is_ascii_digit());
        if is_number { Some(Self::new(self.0.trim_start_matches('0'))) } else { self.site() }
    }
}
