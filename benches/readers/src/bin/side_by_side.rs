//! Times `tectomo_gnss::describe` and the `rinex` crate on the same observation files.
//!
//! Both decode every value of every epoch on one thread. `rinex` also keeps them all, and tectomo
//! also sums the file. Gzip is undone beforehand. Each figure is the least CPU time of seven runs.

use std::error::Error;
use std::io::Read;
use std::path::Path;
use std::{env, fs};

use cpu_time::ProcessTime;

fn main() -> Result<(), Box<dyn Error>> {
    println!("| file | MB | tectomo (MB/s) | rinex (MB/s) | ratio |\n|---|---|---|---|---|");
    for argument in env::args().skip(1) {
        let name = Path::new(&argument).file_name().ok_or("not a file")?.to_string_lossy();
        let mut bytes = fs::read(&argument)?;
        if name.ends_with(".gz") {
            let stored = std::mem::take(&mut bytes);
            flate2::read::MultiGzDecoder::new(&stored[..]).read_to_end(&mut bytes)?;
        }
        let name = name.trim_end_matches(".gz");
        let path = env::temp_dir().join(format!("{}-{name}", std::process::id()));
        fs::write(&path, &bytes)?;

        let (mut ours, mut theirs) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..7 {
            let start = ProcessTime::now();
            let description = tectomo_gnss::describe(&path)?;
            ours = ours.min(start.elapsed().as_secs_f64());
            let start = ProcessTime::now();
            let parsed = rinex::prelude::Rinex::from_file(&path)?;
            theirs = theirs.min(start.elapsed().as_secs_f64());
            let epochs = parsed.epoch_iter().count() as u64;
            if epochs != description.epochs {
                eprintln!("{name}: rinex found {epochs} epochs, tectomo {}", description.epochs);
            }
        }
        fs::remove_file(&path)?;
        let size = bytes.len() as f64 / 1e6;
        let (ours, theirs) = (size / ours, size / theirs);
        println!("| {name} | {size:.2} | {ours:.0} | {theirs:.0} | {:.1} |", ours / theirs);
    }
    Ok(())
}
