//! The reference problems and real observations in the folder `TECTOMO_REFERENCE_DATA`.
#![cfg(unix)]

use crate::sandbox::{Sandbox, miss, number};

/// With the reference folder linked as `shared`.
fn sandbox() -> Sandbox {
    let folder = std::env::var_os("TECTOMO_REFERENCE_DATA")
        .expect("TECTOMO_REFERENCE_DATA names the reference folder");
    let sandbox = Sandbox::new();
    std::os::unix::fs::symlink(std::fs::canonicalize(folder).unwrap(), sandbox.path("shared"))
        .unwrap();
    sandbox
}

/// A variable of `out.h5` at the cells for which an answer's column has a value, and those values.
fn paired(sandbox: &Sandbox, answer: &str, column: usize, variable: &str) -> (Vec<f64>, Vec<f64>) {
    let found = sandbox.values("out.h5", variable);
    let pair = |line: &str| {
        let row: Vec<f64> = line.split(',').map(|value| value.parse().unwrap()).collect();
        row[column].is_finite().then(|| (found[row[0] as usize], row[column]))
    };
    sandbox
        .text(&format!("shared/problems/answers/{answer}.csv"))
        .lines()
        .skip(1)
        .filter_map(pair)
        .unzip()
}

/// Returns the iterations.
fn check(sandbox: &Sandbox, rays: &str, grid: &str, solver: &str, errors: &str) -> f64 {
    let report = sandbox.json(&format!("invert shared/problems/{rays}.csv.gz --grid {grid} --solver {solver} --errors {errors} --store maps --force -o out.h5"));
    let columns = [
        (1, "anomaly", if solver == "cholesky" { 1e-6 } else { 1e-5 }),
        (3, "path_length", 1e-6),
        (2, "formal_error", 1e-6),
    ];
    for (column, variable, within) in
        columns.into_iter().take(if errors == "exact" { 3 } else { 2 })
    {
        let (found, expected) = paired(sandbox, &format!("{rays}-{grid}"), column, variable);
        assert!(
            miss(&found, &expected) < within,
            "{rays} on {grid} by {solver}: {variable} is off by {:e}",
            miss(&found, &expected)
        );
    }
    number(&report["epochs"][0]["iterations"])
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_regional_answers_are_matched() {
    let sandbox = sandbox();
    for (rays, grid) in [("case1", "kanto"), ("case4", "kyushu"), ("case5", "kyushu")] {
        for solver in ["cholesky", "cg", "lsqr"] {
            check(&sandbox, rays, grid, solver, "exact");
        }
    }
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_answers_for_all_of_japan_are_matched() {
    let sandbox = sandbox();
    for rays in ["case4", "multi"] {
        check(&sandbox, rays, "japan", "cholesky", "exact");
    }
    for (rays, grid) in [("case4", "japan"), ("multi", "japan"), ("case4", "japan-fine")] {
        for solver in ["cg", "lsqr"] {
            assert!(check(&sandbox, rays, grid, solver, "none") <= 50.0);
        }
    }
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn sampled_errors_are_close_and_honest() {
    let sandbox = sandbox();
    check(&sandbox, "case4", "japan", "cg", "sampled");
    let (found, exact) = paired(&sandbox, "case4-japan", 2, "formal_error");
    let (uncertainty, _) = paired(&sandbox, "case4-japan", 2, "formal_error_uncertainty");
    let rms = |scale: &[f64]| {
        ((0..found.len()).map(|i| ((found[i] - exact[i]) / scale[i]).powi(2)).sum::<f64>()
            / found.len() as f64)
            .sqrt()
    };
    assert!(
        rms(&exact) < 0.04 && (0.7..1.4).contains(&rms(&uncertainty)),
        "{} {}",
        rms(&exact),
        rms(&uncertainty)
    );
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_laboratory_s_fortran_output_is_matched() {
    let sandbox = sandbox();
    let report =
        sandbox.json("invert shared/problems/lab.csv.gz --grid kanto --earth sphere -o out.h5");
    for (column, variable, scale) in
        [(1, "anomaly", 1.0), (2, "formal_error", number(&report["epochs"][0]["rms_after"]))]
    {
        let (found, expected) = paired(&sandbox, "lab-kanto-sphere", column, variable);
        assert_eq!(found.len(), 2975);
        assert!(
            found
                .iter()
                .zip(expected)
                .all(|(found, expected)| (scale * found - expected).abs() < 6e-5),
            "{variable}"
        );
    }
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn real_observations_invert_directly_and_through_a_table() {
    let sandbox = sandbox();
    let at = "--at 2015-12-31T03:30:00Z";
    let report =
        sandbox.json(&format!("invert shared/data/geonet/2015-365 --grid japan {at} -o osaka.h5"));
    let epoch = &report["epochs"][0];
    assert!(
        epoch["errors"] == "exact"
            && number(&epoch["rays_used"]) > 10.0
            && number(&epoch["rms_after"]) < number(&epoch["rms_before"]),
        "{epoch}"
    );
    sandbox.run("tec shared/data/geonet/2015-365 --from 2015-12-31T03:00Z --to 2015-12-31T04:00Z -o rays.h5");
    sandbox.run(&format!("invert rays.h5 --grid japan {at} --errors none -o out.h5"));
    assert!(
        miss(&sandbox.values("out.h5", "anomaly"), &sandbox.values("osaka.h5", "anomaly")) < 1e-5
    );

    let orbits =
        sandbox.run("orbits shared/data/orbits/2010-182/igs15904.sp3 --at 2010-07-01T05:00Z");
    assert!(
        orbits.starts_with("time,satellite,x,y,z\n2010-07-01T05:00:00Z,G01,")
            && orbits.lines().count() == 33
    );
    sandbox.run("tec shared/data/formats/delf0010.21d --no-orbits -o tec.csv");
    assert!(sandbox.text("tec.csv").starts_with("time,station,satellite,arc,stec\n"));
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_layered_prior_recovers_a_patch_on_real_geometry() {
    let sandbox = sandbox();
    for (rays, grid, centre) in
        [("case1", "kanto", "36.0,139.3"), ("case4", "kyushu", "32.6,130.9")]
    {
        let flags = format!(
            "--grid {grid} --centre {centre} --pattern patch --amplitude 3 --noise 0.2 --prior layered --force -o out.h5"
        );
        let report = sandbox.json(&format!("resolution shared/problems/{rays}.csv.gz {flags}"));
        assert!(
            number(&report["recovered"]) > 0.85 && number(&report["correlation"]) > 0.92,
            "{rays}: {report}"
        );
    }
}

const TOHOKU: &str = "invert shared/data/slant-tec/madrigal-2011-070.csv.gz \
    shared/data/geonet/2011-070/02140700.11n --window 20min --degree 2 --grid auto";

fn warns_of_the_outside(sandbox: &Sandbox, line: &str) -> bool {
    sandbox.json(&format!("{line} --force -o out.h5"))["warnings"]
        .to_string()
        .contains("sporadic-e")
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_older_priors_warn_on_a_real_wave_and_not_on_the_reference_problems() {
    let sandbox = sandbox();
    for sigma in ["0.2", "auto"] {
        let flags = format!("--prior layered --sigma {sigma}");
        assert!(warns_of_the_outside(
            &sandbox,
            &format!("{TOHOKU} {flags} --at 2011-03-11T06:05Z")
        ));
    }
    let problems = [
        ("case1", "kanto"),
        ("case2", "kanto"),
        ("case3", "kanto"),
        ("lab", "kanto"),
        ("case4", "kyushu"),
        ("case5", "kyushu"),
    ];
    for (rays, grid) in problems {
        for prior in ["continuity", "layered --sigma auto"] {
            let line =
                format!("invert shared/problems/{rays}.csv.gz --grid {grid} --prior {prior}");
            assert!(!warns_of_the_outside(&sandbox, &line), "{line}");
        }
    }
    assert!(!warns_of_the_outside(
        &sandbox,
        "invert shared/problems/multi.csv.gz --grid japan --errors none"
    ));
}

#[test]
#[ignore = "needs TECTOMO_REFERENCE_DATA"]
fn the_sporadic_e_method_knows_its_errors_on_real_data() {
    let sandbox = sandbox();
    sandbox.run(&format!(
        "{TOHOKU} --method sporadic-e --at 2011-03-11T06:04Z,2011-03-11T06:08Z -o tohoku.h5"
    ));
    let [column, error] = ["column", "column_error"].map(|name| sandbox.values("tohoku.h5", name));
    assert!(column.iter().zip(error).all(|(column, error)| column.abs() < 4.0 * error));

    sandbox.run("invert shared/data/geonet/2015-365 --method sporadic-e --grid auto --from 2015-12-31T00:00Z --every 30min -o osaka.h5");
    let rms = |name: &str| {
        let values = sandbox.values("osaka.h5", name);
        (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
    };
    assert!((0.8..1.25).contains(&rms("rays/studentised_residual")));
    assert!(rms("rms_leave_one_out") < 0.6 * rms("rms_before"));
}
