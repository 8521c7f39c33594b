//! `plot`.

use crate::sandbox::Sandbox;

fn drawn(sandbox: &Sandbox, line: &str) -> Vec<String> {
    let report = sandbox.json(&format!("plot {line} --force -o figures"));
    report["outputs"]
        .as_array()
        .unwrap()
        .iter()
        .map(|name| name.as_str().unwrap()["figures/".len()..].replace(".svg", ""))
        .collect()
}

#[test]
fn each_kind_of_file_gets_its_figures() {
    let sandbox = Sandbox::with_rays("--from 2024-06-01T03:00Z --to 2024-06-01T03:01Z");
    let cases = [
        (
            "invert --stack --grid grid.toml",
            "overview maps sections formal-error resolution coverage stack stack-error rays residuals fit series",
        ),
        (
            "resolution --errors none --store maps --grid grid.toml",
            "overview maps sections coverage recovery fit",
        ),
        ("sweep --size 2,2 --grid grid.toml", "sweep"),
        ("bench --grid grid.toml", "times convergence"),
        ("tec", "series"),
    ];
    for (command, figures) in cases {
        sandbox.run(&format!("{command} rays.csv --force -o out.h5"));
        assert_eq!(drawn(&sandbox, "out.h5 --format svg").join(" "), figures);
        let left = sandbox.path("figures").read_dir().unwrap().count();
        assert_eq!(left, figures.split(' ').count(), "a stale figure is left");
    }
    drawn(&sandbox, "out.h5 --format png");
    assert!(std::fs::read(sandbox.path("figures/series.png")).unwrap().starts_with(b"\x89PNG"));
}

#[test]
fn flags_choose_what_is_shown_and_names_stay_text() {
    let sandbox = Sandbox::with_rays("--from 2024-06-01T03:00Z --to 2024-06-01T03:01Z");
    let renamed: String = sandbox
        .text("rays.csv")
        .lines()
        .map(|line| line.replacen(",00", ",<b>&", 1) + "\n")
        .collect();
    sandbox.write("rays.csv", renamed);
    sandbox.run("invert rays.csv --grid grid.toml -o out.h5");
    drawn(
        &sandbox,
        "out.h5 --format svg --at 2024-06-01T03:00:31Z --heights 130 --lat 35.3 --veil --animate",
    );
    let (maps, sections, series) = (
        sandbox.text("figures/maps.svg"),
        sandbox.text("figures/sections.svg"),
        sandbox.text("figures/series.svg"),
    );
    assert!(
        maps.contains("03:00:30Z") && maps.contains("120–180 km") && !maps.contains("90–120 km")
    );
    assert!(sections.contains("along 35.38°N") && !sections.contains("latitude"));
    assert!(series.contains("&lt;b&gt;&amp;") && !series.contains("<b>"));
    let animation = std::fs::read(sandbox.path("figures/animation.gif")).unwrap();
    // Each frame's control block: its label, size and flags, then a delay of 0.15 s.
    let frames = animation.windows(6).filter(|bytes| matches!(bytes, [0x21, 0xf9, 4, _, 15, 0]));
    assert!(animation.starts_with(b"GIF89a") && frames.count() == 3);

    drawn(&sandbox, "out.h5 --format svg --at 2024-06-01T03:00:31Z --heights 130 --lat 35.3");
    assert!(sandbox.text("figures/sections.svg") != sections, "the veil hides nothing");

    for (flags, cause) in [
        ("--lat 40", "no section at latitude 40"),
        ("--heights 20", "height 20"),
        ("--region 0,10,0,10", "outside the grid"),
        ("--limit 0", "positive"),
    ] {
        sandbox.refuses(&format!("plot out.h5 {flags} -o other"), 2, cause);
    }
}
