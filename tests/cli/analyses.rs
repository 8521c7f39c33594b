//! Resolution tests, sweeps, drifts, the comparison of solvers, and exports.

use crate::sandbox::{START, Sandbox, miss, number};

#[test]
fn a_resolution_test_scores_what_it_stores() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("resolution --grid kanto --systems G,R --block 3 -o out.h5");
    let (truth, found) = (sandbox.values("out.h5", "truth"), sandbox.values("out.h5", "anomaly"));
    assert_eq!(
        [truth[0], truth[2], truth[3], truth[3 * 25], truth[3 * 25 * 17 + 3]],
        [0.6, 0.6, -0.6, -0.6, 0.6]
    );
    let share = truth.iter().zip(&found).map(|(truth, found)| found / truth).sum::<f64>()
        / truth.len() as f64;
    assert!((number(&report["recovered"]) - share).abs() < 1e-12);
    assert_eq!(
        sandbox.values("out.h5", "scores/layer_correlation")[1],
        number(&report["layers"][1]["correlation"])
    );
    for system in ["G", "R"] {
        assert!(number(&report["systems"][system]["correlation"]) < number(&report["correlation"]));
    }
    let spike = sandbox.json("resolution --grid grid.toml --pattern spike -o spike.h5");
    assert!(
        spike["layers"][0]["recovered"].is_null() && number(&spike["layers"][1]["recovered"]) > 0.0
    );
}

#[test]
fn a_resolution_test_warns_of_outside_signal_only_under_a_sky() {
    let sandbox = Sandbox::new();
    for (flags, warns) in [("", false), ("--sky day --region lat=35:37,lon=138:141", true)] {
        sandbox.run(&format!("resolution --grid kanto --errors none {flags} --force -o out.h5"));
        assert_eq!(sandbox.result("out.h5").root().attribute("warnings").is_some(), warns);
    }
}

#[test]
fn a_sweep_agrees_with_single_runs() {
    let sandbox = Sandbox::with_rays("");
    let report = sandbox
        .json("sweep rays.csv --grid grid.toml --size 2,2 --tolerances 1,0.01,0.3 -o sweep.h5");
    assert_eq!(sandbox.values("sweep.h5", "continuity"), [0.01, 0.3, 1.0]);
    let point = &report["points"][1];
    let patch = sandbox.json("resolution rays.csv --grid grid.toml --pattern patch --size 2,2 --continuity 0.3 -o patch.h5");
    assert!((number(&point["shortfall"]) + number(&patch["recovered"]) - 1.0).abs() < 1e-9);

    sandbox.run("invert rays.csv --grid grid.toml --continuity 0.3 -o out.h5");
    let (residuals, leverages) =
        (sandbox.values("out.h5", "rays/residual"), sandbox.values("out.h5", "rays/leverage"));
    let (rays, misfit) = (
        residuals.len() as f64,
        residuals.iter().map(|residual| (residual / 0.2).powi(2)).sum::<f64>(),
    );
    assert!(
        (number(&point["gcv"]) - rays * misfit / (rays - leverages.iter().sum::<f64>()).powi(2))
            .abs()
            < 1e-9
    );
}

#[test]
fn drift_follows_a_front_and_says_when_there_is_none() {
    let sandbox = Sandbox::new();
    let both = "--grid kanto --at 2024-06-01T03:00Z,2024-06-01T03:15Z";
    let drift = |flags: &str| {
        sandbox.run(&format!(
            "simulate {both} --pattern front --centre 36.2,139.3 {flags} --force -o rays.csv"
        ));
        sandbox.run(&format!("invert rays.csv {both} --errors none --force -o out.h5"));
        sandbox.json("drift out.h5 --force -o drift.h5")
    };
    let is_near =
        |value: &serde_json::Value, truth: f64, within: f64| (number(value) - truth).abs() < within;
    let patch = drift("--velocity 35,-50 --extent 120,40 --heights 109,114");
    assert!(
        is_near(&patch["east_m_s"], 35.0, 10.0)
            && is_near(&patch["north_m_s"], -50.0, 10.0)
            && is_near(&patch["height_km"], 111.5, 3.0),
        "{patch}"
    );
    assert_eq!(sandbox.values("drift.h5", "drift/east_m_s"), [number(&patch["east_m_s"])]);
    sandbox.run("plot drift.h5 --format svg -o figures");
    assert!(sandbox.text("figures/drift.svg").contains("m/s east"));

    let endless = drift("--velocity 60,-50 --extent 100000,40");
    assert!(
        endless["finding"] == "across_only"
            && is_near(&endless["east_m_s"], 0.0, 10.0)
            && is_near(&endless["north_m_s"], -50.0, 10.0),
        "{endless}"
    );
    let quiet = drift("--amplitude 0");
    assert!(quiet["finding"] == "no_patch" && quiet["east_m_s"].is_null());
    sandbox.refuses(&format!("drift out.h5 --at {START}"), 1, "at least two epochs");
}

#[test]
fn every_solver_in_the_bench_agrees_also_from_exported_matrices() {
    let sandbox = Sandbox::with_rays("");
    let report = sandbox.json("bench rays.csv --grid grid.toml -o bench.h5");
    let solvers = report["solvers"].as_array().unwrap();
    assert_eq!(solvers.len(), 15);
    for (solver, kind) in [(&solvers[0], "exact"), (&solvers[7], "sampled")] {
        let [least, most] = [0, 1].map(|end| number(&solver["spread"][end]));
        assert!((least..=most).contains(&number(&solver["seconds"]["total"])));
        assert_eq!(solver["errors"]["kind"], kind);
    }
    assert!(
        solvers.iter().all(|solver| solver["status"] == "ok" && number(&solver["distance"]) < 1e-6),
        "{report}"
    );
    assert_eq!(sandbox.values("bench.h5", "iterations")[7], number(&solvers[7]["iterations"]));

    sandbox.run("invert rays.csv --grid grid.toml -o out.h5");
    sandbox.run("export out.h5 -o system.mtx");
    let matrices = "bench --matrix system.mtx --constraints system.constraints.mtx";
    let general = sandbox.json(&format!("{matrices} --rhs system.rhs.mtx"));
    let history = |report: &serde_json::Value| -> Vec<f64> {
        let jacobi = report["solvers"]
            .as_array()
            .unwrap()
            .iter()
            .find(|solver| solver["name"] == "cg-jacobi")
            .unwrap();
        jacobi["history"].as_array().unwrap()[..10].iter().map(number).collect()
    };
    assert!(miss(&history(&general), &history(&report)) < 1e-9);
    let shape = sandbox.result("out.h5").grid().shape().map(|side| side.to_string()).join(",");
    let boxed =
        sandbox.json(&format!("{matrices} --rhs system.rhs.mtx --shape {shape} --errors none"));
    assert_eq!(number(&boxed["solvers"][0]["fill"]), number(&solvers[0]["fill"]));
    assert_eq!(boxed["solvers"][7]["iterations"], solvers[7]["iterations"]);
    sandbox.refuses(&format!("{matrices} --rhs system.rhs.mtx --shape 1,2,3"), 1, "144 unknowns");
    sandbox.refuses(&format!("{matrices} --rhs system.mtx"), 1, "calls for one column");
    sandbox.refuses(
        &format!("{matrices} --rhs rays.csv"),
        1,
        "rays.csv: line 1: not a Matrix Market file",
    );
}

#[test]
fn the_csv_export_holds_every_cell_exactly() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run("invert rays.csv --grid grid.toml -o out.h5");
    sandbox.run("export out.h5 -o out.csv");
    let text = sandbox.text("out.csv");
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(
        rows[0],
        ["lon", "lat", "height", "anomaly", "formal_error", "ray_count", "path_length", "time"]
    );
    assert_eq!(rows[1 + 2 * 36 + 6 + 3][..3], ["139.55", "35.375", "150"]);
    assert_eq!(
        rows[1..].iter().map(|row| row[3].parse().unwrap()).collect::<Vec<f64>>(),
        sandbox.values("out.h5", "anomaly")
    );
    sandbox.refuses("export out.h5 -o out.xlsx", 2, ".csv, .vts or .mtx");
}
