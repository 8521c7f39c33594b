//! The sporadic-E method through every command, on a small simulated network.

use std::fmt::Write;

use tectomo_job::{Method, Settings};

use crate::sandbox::{Sandbox, epochs_resumed, miss, number};

const INVERT: &str = "invert rays.csv --method sporadic-e --grid kanto-e";

/// A front under waves at 03:00, 03:05 and 03:10, seen by the built-in stations around it.
fn under_waves(region: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&format!(
        "simulate --grid kanto-e --region {region} --reference network --sky day --pattern front \
         --centre 36.1,139.3 --extent 100,40 --velocity 0,-90 --from 2024-06-01T03:00Z \
         --to 2024-06-01T03:10Z --every 5min -o rays.csv"
    ));
    sandbox
}

fn matrix(sandbox: &Sandbox, name: &str) -> (usize, Vec<(usize, usize, f64)>) {
    let text = sandbox.text(name);
    let numbers =
        |line: &str| -> Vec<f64> { line.split(' ').map(|word| word.parse().unwrap()).collect() };
    let mut lines = text.lines().skip(1).map(numbers);
    let columns = lines.next().unwrap()[1] as usize;
    (columns, lines.map(|entry| (entry[0] as usize - 1, entry[1] as usize - 1, entry[2])).collect())
}

#[test]
fn a_series_is_stored_followed_drawn_and_exported() {
    let sandbox = under_waves("lat=35:37,lon=138:140.6");
    let report = sandbox.json(&format!("{INVERT} -o out.h5"));
    let steps = |epoch: usize| number(&report["epochs"][epoch]["tuning_steps"]);
    assert!(steps(1) < steps(0), "{report}");
    assert!(
        number(&report["epochs"][0]["rms_leave_one_out"])
            < 0.3 * number(&report["epochs"][0]["rms_before"])
    );
    assert_eq!(
        sandbox.result("out.h5").root().variable("column_error").unwrap().shape(),
        [3, 17, 25]
    );

    let drift = sandbox.json("drift out.h5");
    assert!((number(&drift["north_m_s"]) + 90.0).abs() < 15.0, "{drift}");
    assert!((number(&drift["height_km"]) - 105.0).abs() < 2.0, "{drift}");
    sandbox.run("plot out.h5 --format png -o figures");
    assert!(
        sandbox.path("figures/column.png").exists() && sandbox.path("figures/outside.png").exists()
    );
    sandbox.run("export out.h5 -o out.csv");
    assert!(sandbox.text("out.csv").lines().next().unwrap().contains(",column,column_error,"));

    // The exported problem, solved anew, gives the last epoch's map.
    sandbox.run("export out.h5 --at 2024-06-01T03:10Z -o a.mtx");
    let sparse = |name: &str| {
        let (columns, entries) = matrix(&sandbox, name);
        let mut sparse = tectomo_solver::sprs::TriMatI::<f64, u32>::new((
            entries.last().unwrap().0 + 1,
            columns,
        ));
        entries.into_iter().for_each(|(row, column, value)| sparse.add_triplet(row, column, value));
        sparse.to_csr()
    };
    let problem =
        tectomo_solver::Problem::new(sparse("a.mtx"), sparse("a.constraints.mtx")).unwrap();
    let y: Vec<f64> =
        sandbox.text("a.rhs.mtx").lines().skip(2).map(|line| line.parse().unwrap()).collect();
    let mut direct = tectomo_solver::DirectSettings::default();
    direct.form = Some(tectomo_solver::Form::Augmented);
    let x =
        tectomo_solver::Factor::new(problem, &direct).unwrap().solve(&y, 1e-9).unwrap().estimate;
    let mut map = vec![0.0; 2975];
    matrix(&sandbox, "a.cells.mtx")
        .1
        .into_iter()
        .for_each(|(cell, unknown, _)| map[cell] = x[unknown]);
    assert!(miss(&map, &sandbox.result("out.h5").maps(2).unwrap().anomaly) < 1e-6);
}

#[test]
fn a_resumed_series_goes_on_from_the_strengths_that_were_saved() {
    let sandbox = under_waves("lat=35.2:36.9,lon=138.3:140.3");
    sandbox.run(&format!("{INVERT} -o unbroken.h5"));
    let mut settings = Settings::new(Method::SporadicE);
    settings.grid = Some("kanto-e".into());
    sandbox.stop_a_series(settings);
    sandbox.refuses(&format!("{INVERT} --basis boxes --resume -o out.h5"), 1, "differ");
    // As release 0.2 would have left it.
    let manifest = "out.h5.partial/manifest.txt";
    sandbox.write(manifest, sandbox.text(manifest).strip_suffix("# revision 2\n").unwrap());
    let said = sandbox.said(&format!("{INVERT} --resume -o out.h5"));
    assert!(said.contains("an older release"), "{said}");
    let resumed = epochs_resumed(&said);
    assert!((1..3).contains(&resumed), "{resumed}");
    let variables = [
        "column",
        "column_error",
        "local_strength",
        "tuning_steps",
        "shells/strength",
        "rays/outside",
        "system/whole/constraints/data",
    ];
    for variable in variables {
        let [found, expected] =
            ["out.h5", "unbroken.h5"].map(|name| sandbox.values(name, variable));
        assert!(miss(&found, &expected) < 1e-9, "{variable}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn ranks_share_a_series_of_the_method() {
    let sandbox = under_waves("lat=35.5:36.6,lon=138.6:140");
    sandbox.run(&format!("{INVERT} -o alone.h5"));
    let mut command = sandbox.launched(
        &["mpirun", "--oversubscribe", "-n", "2"],
        &format!("{INVERT} --threads 1 -o out.h5"),
    );
    command.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1");
    assert!(command.output().unwrap().status.success());
    assert!(
        miss(&sandbox.values("out.h5", "column"), &sandbox.values("alone.h5", "column")) < 0.15
    );
}

#[test]
fn each_flag_overrides_the_method_and_wrong_ones_are_named() {
    let sandbox = Sandbox::with_rays("");
    let small = "invert rays.csv --grid grid.toml --method sporadic-e";
    let report =
        sandbox.json(&format!("{small} --prior layered --outside ignored --sigma 0.3 -o out.h5"));
    assert!(report["prior"] == "layered" && report["epochs"][0]["sigma"] == 0.3, "{report}");
    let result = sandbox.result("out.h5");
    assert!(!result.has_whole_systems() && result.root().attribute("basis").is_some());
    sandbox.refuses(
        &format!("{small} --column 120,90 -o other.h5"),
        2,
        "--column 120,90 holds the centre of no layer",
    );
    sandbox.refuses(
        &format!("{small} --strengths 1,1,1,1 -o other.h5"),
        2,
        "belong to the layered prior",
    );
    sandbox.refuses(
        "sweep rays.csv --grid grid.toml --outside modelled -o other.h5",
        2,
        "cannot model the outside",
    );
    sandbox.refuses(&format!("{small} --max-memory 50MiB -o other.h5"), 1, "the limit is 50MiB");

    // A config made for the older method serves beside the new one.
    sandbox.write("job.toml", "prior = \"continuity\"\ndamping = 2\n");
    assert_eq!(sandbox.json(&format!("{small} --config job.toml -o local.h5"))["prior"], "local");
}

#[test]
fn a_shared_curve_gives_an_epoch_the_same_anomalies_whichever_others_are_read() {
    let sandbox = Sandbox::new();
    let mut table = "time,station,satellite,stec,lat,lon,azimuth,elevation\n".to_owned();
    for (minute, station) in
        (0..180).flat_map(|minute| (0..16).map(move |station| (minute, station)))
    {
        let (t, lat, lon) = (
            f64::from(minute),
            35.0 + 0.2 * f64::from(station / 4),
            139.0 + 0.2 * f64::from(station % 4),
        );
        let stec = 20.0 + 0.02 * t + 0.3 * (0.1 * t + 9.0 * lat + 5.0 * lon).sin();
        let time = format!("2024-06-01T{:02}:{:02}:00Z", 2 + minute / 60, minute % 60);
        writeln!(table, "{time},s{station},G05,{stec},{lat},{lon},90,{}", 30.0 + 0.3 * t).unwrap();
    }
    sandbox.write("stec.csv", table);
    let at_half_past = |flags: &str| -> Vec<f64> {
        sandbox.run(&format!("tec stec.csv {flags} --force -o rays.csv"));
        let text = sandbox.text("rays.csv");
        let column =
            text.lines().next().unwrap().split(',').position(|name| name == "anomaly").unwrap();
        let rows = text.lines().filter(|line| line.starts_with("2024-06-01T03:31:00Z"));
        rows.map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect()
    };
    let alone = at_half_past("--reference network --at 2024-06-01T03:31Z");
    assert_eq!((alone.len(), &alone), (16, &at_half_past("--method sporadic-e")));
    assert!(miss(&alone, &at_half_past("--at 2024-06-01T03:31Z")) > 0.05);
}
