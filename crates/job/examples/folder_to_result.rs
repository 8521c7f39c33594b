//! From a folder of observations and orbits to a result file.
//!
//!     cargo run --release -p tectomo-job --example folder_to_result -- FOLDER GRID TIME RESULT.h5

use std::error::Error;
use std::ops::ControlFlow;
use std::process::ExitCode;

use tectomo_job::gnss::Selection;
use tectomo_job::{Event, Settings, invert};

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, grid, time, output] = &arguments[..] else {
        return Err("give a folder, a grid such as japan or auto, a time and an output".into());
    };
    let mut settings = Settings::default();
    settings.inputs = vec![folder.into()];
    settings.grid = Some(grid.as_str().into());
    settings.times = Selection::At(vec![time.parse()?]);
    settings.output = Some(output.into());

    let result = invert(&settings, &show)?;
    for (time, report) in result.times.iter().zip(&result.reports) {
        println!(
            "{time}: {} rays, whose anomalies of {:.3} TECU are fitted to {:.3}",
            report.rays_used, report.rms_before, report.rms_after
        );
    }
    Ok(())
}

fn show(event: Event<'_>) -> ControlFlow<()> {
    match event {
        Event::Solving(step) => eprintln!("{step}"),
        Event::Warning(message) => eprintln!("warning: {message}"),
        _ => {}
    }
    ControlFlow::Continue(())
}
