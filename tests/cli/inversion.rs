//! The main job.

use tectomo_geometry::PathMatrix;

use crate::sandbox::{START, Sandbox, miss, number};

const INVERT: &str = "invert rays.csv --grid grid.toml";

fn product(matrix: &PathMatrix, x: &[f64]) -> Vec<f64> {
    matrix
        .outer_iterator()
        .map(|row| row.iter().map(|(cell, value)| value * x[cell]).sum())
        .collect()
}

#[test]
fn the_stored_system_is_solved_by_the_stored_estimate() {
    let sandbox = Sandbox::with_rays("");
    let report = sandbox.json(&format!(
        "{INVERT} --vertical-continuity 0.3 --damping inf,5,5,1 --sigma 0.3 -o out.h5"
    ));
    let result = sandbox.result("out.h5");
    let (epoch, constraints) = (result.epoch(0).unwrap(), result.constraints().unwrap().unwrap());
    let paths = epoch.paths.as_ref().unwrap();

    let residuals: Vec<f64> = epoch
        .rays
        .iter()
        .zip(product(paths, &epoch.anomaly))
        .map(|(fitted, fit)| fitted.ray.anomaly - fit)
        .collect();
    assert!(
        miss(&epoch.rays.iter().map(|fitted| fitted.residual).collect::<Vec<_>>(), &residuals)
            < 1e-12
    );
    // At the minimum, Aᵀr/σ² = RᵀR x.
    let pull = product(
        &paths.transpose_view().to_csr(),
        &residuals.iter().map(|residual| residual / 0.09).collect::<Vec<_>>(),
    );
    assert!(
        miss(
            &product(
                &constraints.transpose_view().to_csr(),
                &product(&constraints, &epoch.anomaly)
            ),
            &pull
        ) < 1e-9
    );

    let rows = sandbox.text("rays.csv").lines().count() - 1;
    assert_eq!(
        number(&report["epochs"][0]["rays_used"]) + number(&report["dropped"]["missed_grid"]),
        rows as f64
    );
    assert_eq!((&report["cells"], &report["epochs"][0]["time"]), (&144.into(), &START.into()));
    assert_eq!(epoch.ray_count.iter().sum::<u32>() as usize, paths.nnz());
    assert!(
        (epoch.path_length.iter().sum::<f64>() - 100.0 * paths.data().iter().sum::<f64>()).abs()
            < 1e-6
    );
    assert_eq!(&*epoch.rays[0].ray.station, "0030");
    let quality = result.quality().unwrap();
    let squares: f64 =
        quality.satellites.values().map(|fit| fit.rays as f64 * fit.rms_after.powi(2)).sum();
    assert!(
        (squares / residuals.iter().map(|residual| residual * residual).sum::<f64>() - 1.0).abs()
            < 1e-12
    );
}

#[test]
fn every_solver_and_thread_count_gives_the_same_maps() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run(&format!("{INVERT} --solver cholesky --threads 1 -o exact.h5"));
    for flags in [
        "--solver cholesky --threads 3",
        "--solver cg",
        "--solver LSQR",
        "--solver cg --preconditioner jacobi",
    ] {
        sandbox.run(&format!("{INVERT} {flags} --errors exact --store maps --force -o out.h5"));
        assert!(
            miss(&sandbox.values("out.h5", "anomaly"), &sandbox.values("exact.h5", "anomaly"))
                < 1e-6,
            "{flags}"
        );
        assert_eq!(
            sandbox.values("out.h5", "formal_error"),
            sandbox.values("exact.h5", "formal_error")
        );
        assert!(!sandbox.result("out.h5").has_rays());
    }
    sandbox.run(&format!("{INVERT} --errors sampled --samples 2000 -o sampled.h5"));
    assert!(
        miss(
            &sandbox.values("sampled.h5", "formal_error"),
            &sandbox.values("exact.h5", "formal_error")
        ) < 0.05
    );
    let sampled = sandbox.result("sampled.h5");
    assert_eq!(sampled.root().attribute("formal_error_kind").unwrap().as_text(), Some("sampled"));
    assert!(sampled.maps(0).unwrap().formal_error_uncertainty.is_some());
}

#[test]
fn ray_tables_give_one_result_in_every_form() {
    let sandbox = Sandbox::with_rays("--at 2024-06-01T03:00Z,2024-06-01T03:05Z");
    sandbox.run(&format!("{INVERT} -o plain.h5"));
    for table in ["table.h5", "table.csv.gz"] {
        sandbox.run(&format!("tec rays.csv -o {table}"));
        sandbox.run(&format!("invert {table} --grid grid.toml --force -o out.h5"));
        assert!(
            sandbox.result("out.h5").epoch(1).unwrap()
                == sandbox.result("plain.h5").epoch(1).unwrap(),
            "{table}"
        );
    }
    // The folder now holds each ray three times, and results that are no input.
    let report = sandbox.json("invert . --grid grid.toml --at 2024-06-01T03:04Z --force -o out.h5");
    assert_eq!(
        sandbox.result("out.h5").maps(0).unwrap().anomaly,
        sandbox.result("plain.h5").maps(1).unwrap().anomaly
    );
    assert!(
        number(&report["dropped"]["duplicate"]) > 0.0
            && report["skipped"].to_string().contains("plain.h5")
    );
}

#[test]
fn a_sigma_column_weighs_each_ray_and_outliers_can_be_rejected() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run(&format!("{INVERT} --sigma 0.4 -o common.h5"));
    let table = sandbox.text("rays.csv");
    let with_sigma: String = table
        .lines()
        .enumerate()
        .map(|(row, line)| format!("{line},{}\n", if row == 0 { "sigma" } else { "0.4" }))
        .collect();
    sandbox.write("own.csv", with_sigma);
    sandbox.run("invert own.csv --grid grid.toml -o own.h5");
    assert_eq!(
        sandbox.values("own.h5", "formal_error"),
        sandbox.values("common.h5", "formal_error")
    );

    let wild = &sandbox.result("common.h5").rays(0).unwrap()[40].ray;
    let (at, to) = (wild.receiver, wild.transmitter);
    sandbox.write(
        "wild.csv",
        format!(
            "{table}{START},WILD,G01,{},{},{},{},{},{},5\n",
            at.x, at.y, at.z, to.x, to.y, to.z
        ),
    );
    let flagged = sandbox.json("invert wild.csv --grid grid.toml --sigma 0.4 -o wild.h5");
    assert_eq!(
        (&flagged["epochs"][0]["outliers"], &flagged["fit"]["stations"]["WILD"]["outliers"]),
        (&1.into(), &1.into())
    );
    let cleaned =
        sandbox.json("invert wild.csv --grid grid.toml --sigma 0.4 --reject-outliers -o clean.h5");
    assert_eq!(cleaned["dropped"]["outlier"], 1);
    assert!(
        miss(&sandbox.values("clean.h5", "anomaly"), &sandbox.values("common.h5", "anomaly"))
            < 1e-12
    );
}

#[test]
fn local_strengths_are_not_taken_for_those_of_layers() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run(&format!("{INVERT} --prior local -o local.h5"));
    let line = format!("{INVERT} --prior layered --strengths-from local.h5 -o out.h5");
    sandbox.refuses(&line, 1, "belong to places");
}

#[test]
fn a_sigma_at_its_floor_is_called_so() {
    for (noise, is_at_floor) in [(1e-4, true), (0.2, false)] {
        let sandbox = Sandbox::new();
        sandbox.run(&format!(
            "simulate --grid grid.toml --stations stations.csv --size 2,2 --amplitude 0 --noise {noise} -o rays.csv"
        ));
        let report = sandbox.json(&format!("{INVERT} --sigma auto -o out.h5"));
        assert_eq!(report["warnings"].to_string().contains("at its floor"), is_at_floor);
    }
}

#[test]
fn layer_strengths_are_stored_and_can_be_reused() {
    let sandbox = Sandbox::with_rays("");
    let chosen = sandbox.json(&format!("{INVERT} --prior layered -o chosen.h5"));
    let reused = sandbox.json(&format!(
        "{INVERT} --prior layered --strengths-from chosen.h5 --solver cg -o reused.h5"
    ));
    let (chosen, reused) = (&chosen["epochs"][0], &reused["epochs"][0]);
    assert_eq!(
        (&chosen["settled"], &chosen["strengths"], &reused["tuning_steps"]),
        (&true.into(), &reused["strengths"], &0.into())
    );
    assert!((number(&chosen["abic"]) - number(&reused["abic"]) - 2.0 * 4.0).abs() < 1e-6);
    assert!(
        miss(&sandbox.values("reused.h5", "anomaly"), &sandbox.values("chosen.h5", "anomaly"))
            < 1e-6
    );
}

#[test]
fn the_demo_finds_its_patch() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("demo --grid kanto -o demo");
    let recovered = |prior: &str| number(&report["priors"][prior]["recovered"]);
    assert!(
        (0.05..0.3).contains(&recovered("continuity")) && recovered("layered") > 0.8,
        "{report}"
    );
    assert!(sandbox.path("demo/comparison.png").exists() && sandbox.path("demo/sky.png").exists());
    let under_sky = |method: &str| number(&report["methods"][method]["recovered"]);
    assert!(under_sky("thesis") < 0.3 && (0.7..1.2).contains(&under_sky("sporadic-e")), "{report}");
    sandbox.run("invert demo/rays.csv --grid kanto -o again.h5");
    assert!(
        miss(
            &sandbox.values("again.h5", "anomaly"),
            &sandbox.values("demo/continuity.h5", "anomaly")
        ) < 1e-3
    );
}
