//! Wrong calls, bad input, and configs.

use crate::sandbox::Sandbox;

#[test]
fn bad_input_is_named_and_leaves_nothing() {
    let sandbox = Sandbox::with_rays("");
    let table = sandbox.text("rays.csv");
    let mut lines: Vec<String> = table.lines().map(str::to_owned).collect();
    sandbox.write("empty.csv", format!("{}\n", lines[0]));
    lines[2] = format!("{},NaN,1", lines[2].rsplitn(3, ',').last().unwrap());
    sandbox.write("nan.csv", lines.join("\n"));
    sandbox.write("backward.toml", "height = [60, 90]\nlat = [36, 35]\nlon = [138, 140]\n");
    sandbox.write("elsewhere.toml", "height = [60, 90]\nlat = [-36, -35]\nlon = [138, 140]\n");
    let cases = [
        ("absent.csv --grid kanto", "absent.csv"),
        ("empty.csv --grid kanto", "empty.csv"),
        ("nan.csv --grid kanto", "nan.csv, line 3"),
        ("rays.csv --grid absent.toml", "absent.toml"),
        ("rays.csv --grid backward.toml", "backward.toml: line 2: lat: edges must ascend"),
        ("rays.csv --grid elsewhere.toml", "no ray crosses the grid"),
        ("rays.csv --grid kanto --systems R", "system_not_selected"),
        ("rays.csv --grid kanto --at 2024-06-02T03:00Z", "no data at 2024-06-02T03:00:00Z"),
        ("rays.csv --grid kanto --solver cg --max-iterations 2", "did not converge"),
        (
            "rays.csv --grid japan-ultra --max-memory 200MiB",
            "the limit is 200MiB; use a coarser grid",
        ),
        (
            "rays.csv --grid japan --errors exact --max-memory 120MiB",
            "--solver cg --errors sampled would fit",
        ),
    ];
    for (flags, cause) in cases {
        sandbox.refuses(&format!("invert {flags} --threads 2 -o out.h5"), 1, cause);
    }
    sandbox.refuses("invert rays.csv --grid kanto -o absent/out.h5", 1, "absent/out.h5");
    sandbox.refuses(
        "simulate --grid elsewhere.toml --pattern checkerboard -o out.csv",
        1,
        "no ray crosses",
    );
    sandbox.refuses("tec rays.csv -o nan.csv", 1, "--force");
    sandbox.refuses("tec rays.csv --systems E -o out.csv", 1, "no ray to write");
}

#[test]
fn a_job_too_large_for_exact_errors_samples_them() {
    let report = Sandbox::with_rays("")
        .json("invert rays.csv --grid japan --max-memory 120MiB --samples 4 --threads 2 -o out.h5");
    let epoch = &report["epochs"][0];
    assert_eq!((&epoch["solver"], &epoch["errors"]), (&"cg".into(), &"sampled".into()));
    assert!(epoch["choice"].as_str().unwrap().contains("of the 120MiB allowed"));
}

#[test]
fn wrong_calls_exit_with_two() {
    let sandbox = Sandbox::with_rays("");
    let cases = [
        ("", "--grid is required"),
        ("--grid atlantis", "no grid named atlantis"),
        ("--grid kanto --sigma -1", "positive"),
        ("--grid kanto --continuity 0", "positive"),
        ("--grid kanto --tolerance nan", "finite"),
        ("--grid kanto --damping 1,2", "2 values of the damping tolerance are given for 7 layers"),
        ("--grid kanto --strengths 1,1,1,1,1,1,1", "layered prior"),
        ("--grid kanto --at 01/02/2024", "01/02/2024"),
        ("--grid kanto --max-memory 8", "with its unit"),
        ("--grid kanto --threads 0", "--threads"),
    ];
    for (flags, cause) in cases {
        sandbox.refuses(&format!("invert rays.csv {flags} -o out.h5"), 2, cause);
    }
    sandbox.refuses("invert rays.csv --grid kanto -o out.csv", 2, "would be HDF5");
    sandbox.refuses("tec rays.csv -o rays.csv --force", 2, "both an input and the output");
    sandbox.refuses("simulate --grid kanto --centre 10,139 -o out.csv", 2, "outside the grid");
    sandbox.refuses(
        "resolution --grid kanto --pattern patch --heights 400,500 -o out.h5",
        2,
        "outside the grid",
    );
}

#[test]
fn a_config_gives_flags_and_the_command_line_wins() {
    let sandbox = Sandbox::with_rays("");
    let config = "input = ['rays.csv']\r\nGrid = 'grid.toml'\r\nsigma = 0.5\r\nvertical_continuity = 0.3\r\nstack = true\r\n\
                  from = 2030-01-01T00:00:00Z\r\nno-orbits = true\r\noutput = 'out.h5'\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{config}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    sandbox.write("job.toml", utf16);
    sandbox.run("invert --config job.toml --sigma 0.25 --at 2024-06-01T03:00Z");
    let result = sandbox.result("out.h5");
    let setting = |name| result.root().attribute(name).unwrap().as_float().unwrap();
    assert_eq!(["sigma", "vertical_continuity", "stack"].map(setting), [0.25, 0.3, 1.0]);

    for (text, cause) in [
        ("\nsigam = 1", "line 2: unknown key `sigam`; did you mean `sigma`?"),
        ("solver = 'qr'", "line 1: invalid value 'qr'"),
        ("sigma = 0,2", "line 1"),
        ("sigma = -1", "line 1"),
    ] {
        sandbox.write("job.toml", text);
        sandbox.refuses("invert rays.csv --grid kanto --config job.toml -o other.h5", 2, cause);
    }
}

#[test]
fn idle_flags_and_doubtful_inputs_are_warned_of() {
    let sandbox = Sandbox::with_rays("--at 2024-06-01T03:00Z,2024-06-08T03:00Z");
    sandbox.run("simulate rays.csv --grid grid.toml --pattern spike -o other.csv");
    let cases = [
        ("simulate --velocity 50,0 --size 2,2", "--velocity has no effect on --pattern patch"),
        ("invert rays.csv --degree 2", "--degree has no effect without RINEX"),
        ("invert rays.csv --prior layered --continuity 5", "--continuity has no effect"),
        ("bench rays.csv --solver cg --only cg", "--solver has no effect"),
        ("invert rays.csv other.csv", "several inputs have the same rays"),
        ("invert rays.csv --at 2024-06-03T00:00Z", "over 60 s away"),
    ];
    for (line, warning) in cases {
        let output = sandbox
            .command(&format!("{line} --grid grid.toml --force -o out.h5"))
            .output()
            .unwrap();
        assert!(
            output.status.success() && String::from_utf8_lossy(&output.stderr).contains(warning),
            "{line}: {output:?}"
        );
    }
    sandbox.refuses(
        "tec rays.csv --from 2024-06-03T00:00Z --to 2024-06-03T01:00Z --every 30s -o no.csv",
        1,
        "no data",
    );
}

#[test]
fn a_table_is_masked_on_request_and_an_old_output_is_no_input() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run(
        "simulate --grid grid.toml --stations stations.csv --pattern spike --mask 50 -o high.txt",
    );
    let rows = sandbox.text("high.txt").lines().count() - 1;
    std::fs::remove_file(sandbox.path("high.txt")).unwrap();
    sandbox.run("simulate --grid grid.toml --pattern spike -o out.csv");
    let report = sandbox.json("tec . --mask 50 --force -o out.csv");
    assert!(
        rows > 0 && report["rows"] == rows && report["dropped"]["below_mask"].is_u64(),
        "{report}"
    );
}

#[test]
fn a_damaged_result_is_refused() {
    let sandbox = Sandbox::with_rays("");
    sandbox.run("invert rays.csv --grid grid.toml -o out.h5");
    assert_eq!(sandbox.json("info out.h5 rays.csv")["files"][0]["cells"], 144);
    let bytes = std::fs::read(sandbox.path("out.h5")).unwrap();
    sandbox.write("cut.h5", &bytes[..bytes.len() / 2]);
    sandbox.refuses("info cut.h5", 1, "cut.h5 is damaged");

    let first = sandbox.values("out.h5", "anomaly")[0].to_le_bytes();
    let mut flipped = bytes.clone();
    flipped[bytes.windows(8).position(|window| window == first).unwrap()] ^= 1;
    sandbox.write("flipped.h5", flipped);
    sandbox.refuses("export flipped.h5 -o out.csv", 1, "flipped.h5 is damaged");
    sandbox.refuses("plot rays.csv -o figures", 1, "not an HDF5 file");
}
