//! A plan's reasons and refusals, in words.

use super::policy::{Reason, Refusal};
use super::prices::{Price, Prices};
use crate::memory::Bytes;
use crate::{Error, ErrorMethod, Settings};

pub(super) fn explain(reasons: &[Reason], prices: &Prices) -> String {
    let sentences: Vec<String> = reasons.iter().map(|&reason| sentence(reason, prices)).collect();
    if sentences.is_empty() { "as asked".to_owned() } else { sentences.join("; ") }
}

fn sentence(reason: Reason, prices: &Prices) -> String {
    let [iterating, sampling, factoring, inverting] =
        [prices.iterating, prices.sampling, prices.factoring, prices.inverting].map(describe);
    match reason {
        Reason::ExactIsQuickEnough => format!("exact errors, as they should take {inverting}"),
        Reason::ExactIsTooSlow => {
            format!("sampled errors, as they should take {sampling} and exact ones {inverting}")
        }
        Reason::ExactIsTooLarge => format!(
            "sampled errors, as exact ones need {}{} of the {} allowed",
            at_least(prices.inverting),
            Bytes(prices.inverting.bytes),
            Bytes(prices.budget.0)
        ),
        Reason::AsInEarlierEpochs(kind) => format!("{} errors, as in earlier epochs", kind.name()),
        Reason::FactorIsNeeded => "Cholesky, as its factor is needed anyway".to_owned(),
        Reason::CholeskyIsQuicker => {
            format!("Cholesky, as it should take {factoring} and CG {iterating}")
        }
        Reason::CgIsQuicker => {
            format!("CG, as it should take {iterating} and Cholesky {factoring}")
        }
    }
}

fn describe(price: Price) -> String {
    let decimals = usize::from(price.seconds < 10.0) + usize::from(price.seconds < 1.0);
    let seconds = price.seconds.max(0.01);
    format!("{}{seconds:.decimals$} s and {}", at_least(price), Bytes(price.bytes))
}

fn at_least(price: Price) -> &'static str {
    if price.is_bound { "at least " } else { "" }
}

pub(super) fn refuse(refusal: Refusal, prices: &Prices, settings: &Settings) -> Error {
    let (job, price) = match refusal {
        Refusal::ExactErrors => ("finding exact errors", prices.inverting),
        Refusal::SampledErrors => ("sampling the errors", prices.sampling),
        Refusal::ExactEvidence => ("choosing this model's weights", prices.inverting),
        Refusal::SampledEvidence => ("choosing weights from the data", prices.sampling),
        Refusal::Cholesky => ("Cholesky", prices.factoring),
        Refusal::Iterating => ("iterating", prices.iterating),
    };
    let advice = if matches!(refusal, Refusal::ExactEvidence) {
        "it cannot do without a factor, so use a smaller grid or fewer `systems`".to_owned()
    } else if prices.fits(prices.sampling) && settings.errors != ErrorMethod::None {
        format!("`solver = cg` `errors = sampled` would fit in {}", Bytes(prices.sampling.bytes))
    } else {
        format!("`solver = cg` `errors = none` needs {}", Bytes(prices.least_bytes))
    };
    let job = if price.is_bound { format!("{job}, at the least,") } else { job.to_owned() };
    Error::Memory { job, needed: price.bytes, limit: prices.budget.0, advice }
}
