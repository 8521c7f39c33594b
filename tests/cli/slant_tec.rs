//! Tables of slant TEC, and what is said of inputs that cannot be used. The TEC is simulated.

use std::fmt::Write;

use crate::sandbox::{Sandbox, number};

/// Twenty minutes of two satellites at two stations under the small grid and one far from it. The
/// station `hiss` has the noise of pseudoranges.
fn with_madrigal() -> Sandbox {
    let mut text = "ut1_unix,gps_site,sat_id,gdlatr,gdlonr,los_tec,azm,elm\n".to_owned();
    for (epoch, satellite) in (0..41).flat_map(|epoch| [(epoch, 1), (epoch, 2)]) {
        let (seconds, wave) = (1_717_210_800 + 30 * epoch, (f64::from(epoch) / 3.0).sin());
        let noise = f64::from(epoch * epoch * 7 % 23);
        for (station, place, stec) in
            [("near", "35.7,139.4", wave), ("hiss", "35.8,139.5", noise), ("away", "52,4", wave)]
        {
            writeln!(text, "{seconds},{station},{satellite},{place},{stec},{},80", 100 * satellite)
                .unwrap();
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("los.csv", text);
    sandbox
}

const AT: &str = "--at 2024-06-01T03:10:00Z";

#[test]
fn the_window_that_an_error_suggests_inverts_the_stations_in_sight_of_the_grid() {
    let sandbox = with_madrigal();
    let line = format!("invert los.csv --grid grid.toml {AT} -o out.h5");
    sandbox.refuses(&line, 1, "--window 20min would work");
    let report = sandbox.json(&format!("{line} --window 20min"));
    assert_eq!(
        (number(&report["dropped"]["outside_region"]), number(&report["dropped"]["rough"])),
        (2.0, 2.0)
    );
    assert_eq!(sandbox.values("out.h5", "rays/anomaly").len(), 2);
}

#[test]
fn a_region_chooses_stations_and_one_that_is_lost_is_named() {
    let sandbox = with_madrigal();
    let report = sandbox.json(&format!(
        "tec los.csv --window 20min {AT} --region lat=-10:40,lon=130:-170 -o rays.csv"
    ));
    let warning = report["warnings"][0].as_str().unwrap();
    assert!(warning.contains("station hiss") && warning.contains("rough"), "{warning}");
    assert!(
        number(&report["rows"]) == 2.0 && sandbox.text("rays.csv").matches(",near,").count() == 2
    );
    sandbox.refuses("tec los.csv --region 30,40 -o other.csv", 2, "south, north, west and east");
}

#[test]
fn its_own_slant_tec_is_read_back_from_text_and_from_hdf5() {
    let sandbox = with_madrigal();
    sandbox.run("tec los.csv --no-orbits -o first.csv");
    sandbox.run("tec los.csv --no-orbits -o first.h5");
    for name in ["first.csv", "first.h5"] {
        sandbox.run(&format!("tec {name} --no-orbits -o again.csv --force"));
        assert_eq!(sandbox.text("again.csv"), sandbox.text("first.csv"));
    }
    sandbox.refuses("tec first.h5 -o rays.csv", 1, "--stations; and directions");
}

#[test]
fn info_goes_on_past_a_file_that_it_cannot_describe() {
    let sandbox = with_madrigal();
    let output = sandbox.command("info grid.toml los.csv").output().unwrap();
    let [told, complaint] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(told.contains("kind: slant_tec") && told.contains("away hiss near"), "{told}");
    assert!(output.status.code() == Some(1) && complaint.contains("grid.toml"), "{complaint}");
}

#[test]
fn an_empty_grid_in_a_config_gets_the_list_of_grids() {
    let sandbox = with_madrigal();
    sandbox.write("run.toml", "\ngrid = \"\"");
    sandbox.refuses(
        "invert los.csv --config ./run.toml -o out.h5",
        2,
        "line 2: the grid is empty; give one of kanto",
    );
}

#[test]
fn the_clock_of_a_table_is_reported() {
    let sandbox = with_madrigal();
    assert!(
        sandbox.run("tec los.csv --no-orbits -o a.csv").contains("clock of los.csv: UTC, assumed")
    );
    assert_eq!(
        sandbox.json("tec los.csv --no-orbits -o b.csv")["clocks"],
        serde_json::json!([{ "file": "los.csv", "clock": "utc", "measured": false }])
    );
}

#[test]
fn only_a_table_without_the_network_reference_is_called_weaker() {
    let sandbox = with_madrigal();
    let warns = |inputs: &str| {
        let line =
            format!("invert {inputs} --grid grid.toml --reference network -o out.h5 --force");
        let output = sandbox.command(&line).output().unwrap();
        let told = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.success() && told.contains("weaker") == told.contains("no effect"),
            "{told}"
        );
        told.contains("weaker")
    };
    for (ending, other) in [("csv", "h5"), ("h5", "csv")] {
        for reference in ["arc", "network"] {
            let (first, copy) =
                (format!("{reference}.{ending}"), format!("{reference}-copy.{other}"));
            sandbox.run(&format!(
                "tec los.csv --window 20min {AT} --reference {reference} -o {first}"
            ));
            sandbox.run(&format!("tec {first} -o {copy}"));
            assert_eq!([warns(&first), warns(&copy)], [reference == "arc"; 2], "{first}");
        }
    }
    sandbox.run("tec network.csv arc.h5 -o mixed.csv");
    assert!(warns("mixed.csv"));
}

#[test]
fn whatever_comes_of_a_simulated_table_is_titled_so() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run("tec rays.csv -o rays.h5");
    sandbox.run("tec rays.h5 -o again.csv");
    sandbox.write("unmarked.csv", sandbox.text("rays.csv").replace("simulated", "other"));
    for (table, is_simulated) in [("rays.h5", true), ("again.csv", true), ("unmarked.csv", false)] {
        sandbox.run(&format!("invert {table} --grid grid.toml -o out.h5 --force"));
        let title = &sandbox.json("info out.h5")["files"][0]["attributes"]["title"];
        assert_eq!(title.as_str().unwrap().ends_with("(simulated)"), is_simulated, "{table}");
        assert_eq!(sandbox.run(&format!("info {table}")).contains("simulated"), is_simulated);
        for figure in tectomo_plot::figures(&sandbox.path("out.h5"), &Default::default()).unwrap() {
            assert_eq!(
                figure.to_svg().unwrap().contains("(simulated)"),
                is_simulated,
                "{}",
                figure.name()
            );
        }
    }
}

#[test]
fn a_table_under_a_simulated_sky_holds_arcs_of_slant_tec() {
    let sandbox = Sandbox::new();
    let scene =
        "--grid grid.toml --stations stations.csv --size 2,2 --sky day --noise 0 --window 10min";
    let series = "--from 2024-06-01T03:00:00Z --to 2024-06-01T03:16:00Z --every 1min";
    sandbox.run(&format!("simulate {scene} {series} -o rays.csv"));
    sandbox.run("tec rays.csv -o rays.h5");
    for table in ["rays.csv", "rays.h5"] {
        let mut settings = tectomo_job::Settings::default();
        settings.inputs = vec![sandbox.path(table)];
        settings.reading.arcs_from_ray_tables = true;
        let (inputs, provenance) =
            tectomo_job::scan(&settings, &|_| std::ops::ControlFlow::Continue(())).unwrap();
        let middle = "2024-06-01T03:08:00Z".parse().unwrap();
        let mut windows =
            inputs.windows(&[middle], std::time::Duration::from_secs(960), &|_| {}).unwrap();
        let window = windows.next().unwrap().unwrap();
        let samples = || window.arcs.iter().flat_map(|arc| arc.samples());
        assert!(provenance.making().simulated && window.times.len() == 17);
        assert_eq!(samples().count(), sandbox.text("rays.csv").lines().count() - 1);
        // The background is 18 TECU straight up, and no value strays from its neighbours.
        assert!(samples().all(|sample| (12.0..70.0).contains(&sample.stec)));
        for arc in &window.arcs {
            let stec = Vec::from_iter(arc.samples().map(|sample| sample.stec));
            assert!(
                stec.windows(2).all(|pair| pair[0] != pair[1] && (pair[0] - pair[1]).abs() < 1.5)
            );
        }
    }
    sandbox.run("tec rays.h5 --no-orbits -o slant.csv");
    assert!(sandbox.text("slant.csv").starts_with("time,station,satellite,arc,stec,simulated\n"));
}
