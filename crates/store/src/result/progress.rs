//! The record of an unfinished series: all that its writer knows beyond the bytes in its result.

use std::path::Path;

use tectomo_gnss::UtcTime;
use tectomo_tomography::{FitQuality, Inversion, Report, Stack};

use super::reports::Reports;
use super::writer::ResultWriter;
use super::{quality, reports};
use crate::cf::Axis;
use crate::netcdf::{Element, Group, GroupWriter, OwnedElement, Reader, Writer};
use crate::{AtomicFile, Error, Overwrite, Result};

const DRAFT: &str = "draft";
const LAST: [&str; 3] = ["last_anomaly", "last_local_strength", "last_rim_strength"];
const STACK: [&str; 2] = ["anomaly_stack", "formal_error_stack"];

#[derive(Default)]
pub(crate) struct Progress {
    /// The [snapshot](Writer::snapshot) of the result's file.
    pub draft: Vec<u8>,
    pub reports: Vec<Report>,
    pub quality: FitQuality,
    pub stack: Option<Stack>,
    pub last_solved: Option<Inversion>,
}

/// What the next epoch starts from.
pub(crate) fn essence(inversion: Inversion) -> Inversion {
    let mut essence = Inversion::missing(inversion.time);
    essence.anomaly = inversion.anomaly;
    essence.local_strengths = inversion.local_strengths;
    essence.report = inversion.report;
    essence
}

/// The record replaces the earlier one once it is finished.
pub(crate) fn write(
    path: &Path,
    draft: &[u8],
    result: &ResultWriter,
    stack: Option<&Stack>,
    last_solved: Option<&Inversion>,
) -> Result<Writer> {
    let file = Writer::new(AtomicFile::create(path, Overwrite::Replace)?)?;
    let root = file.root();
    root.dimension("time", result.reports.len())?;
    root.dimension("height", result.shape[0])?;
    reports::write(&file, &result.reports, result.shape[0], Default::default())?;
    quality::write(&root, &result.quality)?;
    put(&root, DRAFT, draft)?;
    if let Some(last) = last_solved {
        put(&root, LAST[0], &last.anomaly)?;
        if let Some(local) = &last.local_strengths {
            put(&root, LAST[1], &local.grid)?;
            put(&root, LAST[2], &local.rim)?;
        }
    }
    if let Some(stack) = stack {
        put(&root, STACK[0], stack.anomaly())?;
        stack.formal_error().map_or(Ok(()), |errors| put(&root, STACK[1], errors))?;
    }
    Ok(file)
}

pub(crate) fn read(path: &Path, times: &[UtcTime], layers: usize) -> Result<Progress> {
    let file = Reader::open(path)?;
    let root = file.root();
    let epochs = root.variable("missing")?.shape().first().copied().unwrap_or(0);
    let (time, height) = (Axis::plain("time", epochs), Axis::plain("height", layers));
    let Reports { each: mut reports, lacking, .. } = Reports::read(path, root, &time, &height)?;
    if let Some(name) = lacking.first() {
        return Err(Error::Damaged { path: path.to_owned(), detail: format!("at {name}") });
    }
    reports::read_tables(path, root, &mut reports)?;
    let solved = || reports.iter().zip(times).filter(|(report, _)| report.rays_used > 0);
    let mut last_solved = None;
    if let Some((report, &time)) = solved().next_back() {
        let last = last_solved.insert(Inversion::missing(time));
        last.report = report.clone();
        last.anomaly = root.variable(LAST[0])?.read()?;
        if let Some(grid) = get(root, LAST[1])? {
            let local = last.local_strengths.insert(Default::default());
            local.grid = grid;
            local.rim = root.variable(LAST[2])?.read()?;
        }
    }
    let errors = get(root, STACK[1])?;
    Ok(Progress {
        draft: root.variable(DRAFT)?.read()?,
        quality: quality::read(path, root)?,
        stack: get(root, STACK[0])?.map(|mean| Stack::of_means(solved().count(), mean, errors)),
        last_solved,
        reports,
    })
}

fn put<T: Element>(root: &GroupWriter, name: &str, values: &[T]) -> Result<()> {
    root.dimension(name, values.len())?;
    root.variable(name, &[name]).write(values)
}

fn get<T: OwnedElement>(root: &Group, name: &str) -> Result<Option<Vec<T>>> {
    root.variable(name).ok().map(|variable| variable.read()).transpose()
}
