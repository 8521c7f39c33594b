//! Counts of the observations that were left out, by the name of each reason.

use std::collections::BTreeMap;

/// How many for each reason, such as `below_mask`.
pub type Counts = BTreeMap<String, u64>;

/// Adds further counts to some totals.
pub fn add(totals: &mut Counts, more: impl IntoIterator<Item = (impl ToString, u64)>) {
    for (reason, count) in more {
        *totals.entry(reason.to_string()).or_default() += count;
    }
}

/// As in `12 below_mask, 3 short_arc`, or `none`.
pub fn describe(counts: &Counts) -> String {
    let parts: Vec<String> =
        counts.iter().map(|(reason, count)| format!("{count} {reason}")).collect();
    if parts.is_empty() { "none".to_owned() } else { parts.join(", ") }
}
