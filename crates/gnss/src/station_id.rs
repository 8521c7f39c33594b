//! The several ways to write one station's ID.
//!
//! RINEX 2 knows a site by four characters, `ESBC`. RINEX 3 adds a monument, a receiver and a
//! country, `ESBC00DNK`. Spreadsheets drop the zeros of GEONET's `0038`.

use std::path::Path;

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

/// A file's name up to its first full stop.
pub(crate) fn stem(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.split('.').find(|part| !part.is_empty()).unwrap_or("unnamed").to_owned()
}

/// The nine characters that begin a long RINEX name, or the four that begin a short one.
pub(crate) fn station_in_file_name(path: &Path) -> Option<String> {
    let stem = stem(path);
    let length = match stem.as_bytes() {
        [_, _, _, _, _, _, _, _, _, b'_', _, b'_', ..] => 9,
        [_, _, _, _, b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..] if !starts_with_date(path) => 4,
        _ => return None,
    };
    Some(stem.chars().take(length).collect())
}

pub(crate) fn station_from_file_name(path: &Path) -> String {
    station_in_file_name(path).unwrap_or_else(|| stem(path))
}

/// Loggers name files as `20151231_north.obs`. But `20151230.15o` is day 123 at GEONET's station 2015.
fn starts_with_date(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let is_short_name = matches!(name.get(8..12), Some([b'.', b'0'..=b'9', b'0'..=b'9', _]));
    let digits = name.iter().take_while(|byte| byte.is_ascii_digit()).count();
    digits >= 7 && matches!(&name[..2], b"19" | b"20") && !is_short_name
}
