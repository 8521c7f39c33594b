//! What a reader of a finished result should be warned of.

use tectomo_gnss::UtcTime;
use tectomo_tomography::{OutsideSignal, Report, Settings};

use crate::progress::Reporter;

/// Warns of what the epochs' reports show.
pub(crate) fn tell(
    times: &[UtcTime],
    reports: &[Report],
    settings: &Settings,
    reporter: &Reporter<'_>,
) {
    let cautions = [
        unsettled(reports),
        sigma_at_floor(reports).filter(|_| settings.estimate_sigma),
        mixed_errors(times, reports),
        outside_signal(reports),
    ];
    cautions.iter().flatten().for_each(|caution| reporter.warn(caution));
}

fn sigma_at_floor(reports: &[Report]) -> Option<String> {
    let weights = reports.iter().map(|report| &report.hyperparameters);
    let at_floor: Vec<_> = weights.filter(|weights| weights.is_sigma_at_floor()).collect();
    Some(format!(
        "sigma is at its floor of {:.3} TECU in {} of {} epochs, and is no estimate there: the model fits \
         the rays almost exactly. If they are noisier, give `sigma`",
        at_floor.first()?.sigma,
        at_floor.len(),
        reports.len()
    ))
}

fn unsettled(reports: &[Report]) -> Option<String> {
    let count = reports.iter().filter(|report| report.hyperparameters.unsettled).count();
    (count > 0).then(|| {
        format!(
            "the weights did not settle in {count} of {} epochs, which hold the best that were found",
            reports.len()
        )
    })
}

/// A series keeps its first kind of formal error while it can, but memory may force a change.
fn mixed_errors(times: &[UtcTime], reports: &[Report]) -> Option<String> {
    let solved = || times.iter().zip(reports).filter(|(_, report)| report.rays_used > 0);
    let first = solved().next()?.1.errors;
    let (time, changed) = solved().find(|(_, report)| report.errors != first)?;
    let count = |kind| solved().filter(|(_, report)| report.errors == kind).count();
    Some(format!(
        "the formal errors are {} in {} epochs and {} in {}, first at {time}: {}",
        first.name(),
        count(first),
        changed.errors.name(),
        count(changed.errors),
        changed.choice
    ))
}

fn outside_signal(reports: &[Report]) -> Option<String> {
    let signals = || reports.iter().filter_map(|report| report.outside_signal);
    let sign = match signals().next()? {
        OutsideSignal::InTopLayer => "the top layer takes the largest part of the fit",
        _ => "neighbouring stations agree on what the fit leaves unexplained",
    };
    let when = match reports.len() {
        1 => String::new(),
        all => format!(" in {} of {all} epochs", signals().count()),
    };
    Some(format!(
        "the rays seem to hold signal from outside the grid{when}: {sign}. Densities, heights and \
         errors may then be far off; `method = sporadic-e` models what is outside"
    ))
}
