//! Times a folder's way to rays: `read_network one|all|csv PATH...`.
//!
//! `one` takes the middle epoch and `csv` all of them to a ray table, which is thrown away; `all`
//! only makes the rays.

use std::error::Error;
use std::time::Instant;
use std::{env, fs, io};

use cpu_time::ProcessTime;
use tectomo_gnss::{Inputs, RayWriter, Selection, Settings};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (mode, paths) = match arguments.split_first() {
        Some((mode, paths)) if ["one", "all", "csv"].contains(&mode.as_str()) => (mode, paths),
        _ => return Err("usage: read_network one|all|csv PATH...".into()),
    };
    let (wall, cpu) = (Instant::now(), ProcessTime::now());
    let inputs = Inputs::scan(paths, &Settings::default(), &|_| {})?;
    let scanning = cpu.elapsed();
    let mut times = inputs.select(&Selection::All)?;
    if mode == "one" {
        times = vec![times[times.len() / 2]];
    }
    let (mut writer, mut rays) = (RayWriter::new(io::sink()), 0);
    for epoch in inputs.epochs(&times, &|_| {})? {
        let epoch = epoch?;
        rays += epoch.rays.len();
        if mode != "all" {
            writer.write(&epoch)?;
        }
    }
    let gigabytes = inputs.files().iter().map(|file| file.size as f64 / 1e9).sum::<f64>();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("unknown");
    println!(
        "{mode}: {} files, {gigabytes:.1} GB, {} epochs, {rays} rays; {:.1?} elapsed, {:.1?} CPU \
        ({scanning:.1?} scanning), peak memory {}",
        inputs.files().len(),
        times.len(),
        wall.elapsed(),
        cpu.elapsed(),
        peak.trim(),
    );
    Ok(())
}
