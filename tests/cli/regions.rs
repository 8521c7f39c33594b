//! `--region`, which means the same to every command.

use crate::sandbox::Sandbox;

const LABELLED: &str = "lat=35.2:35.9,lon=138.9:140";

#[test]
fn one_labelled_region_serves_every_command_and_the_bare_orders_keep_their_meanings() {
    let sandbox = Sandbox::with_rays("");
    let stations = |flags: &str| {
        sandbox.run(&format!("invert rays.csv --grid grid.toml {flags} --force -o part.h5"));
        Vec::from_iter(sandbox.result("part.h5").quality().unwrap().stations.into_keys())
    };
    sandbox.run("invert rays.csv --grid grid.toml -o out.h5");
    let maps = |flags: &str| {
        sandbox.run(&format!("plot out.h5 --format svg {flags} --force -o figures"));
        sandbox.text("figures/maps.svg")
    };
    let inside = ["0036", "0037", "0038", "0041", "0042", "0043"].map(Into::into);
    assert_eq!(stations("--region 35.2,35.9,138.9,140"), inside);
    assert!(sandbox.run("info part.h5").contains(&format!("region: {LABELLED}\n")));
    let close_up = maps("--region 138.9,140,35.2,35.9");
    assert!(close_up != maps(""));

    sandbox.write("text.toml", "region = 'Lon = 138.9 : 140, latitude = 35.2:35.9'");
    sandbox.write("table.toml", "[region]\nlat = [35.2, 35.9]\nlon = [138.9, 140]");
    for flags in [&format!("--region {LABELLED}"), "--config text.toml", "--config table.toml"] {
        assert_eq!(stations(flags), inside, "{flags}");
        assert!(maps(flags) == close_up, "{flags}");
    }
}

#[test]
fn a_wrong_region_is_shown_the_labelled_form() {
    let sandbox = Sandbox::new();
    for (region, cause) in [
        ("lat=34:38", "lat=34:38,lon=137:142"),
        ("lat=34:38,lat=35:36", "lat=34:38,lon=137:142"),
        ("lat=34:38,lon=137:142,height=1:2", "lat=34:38,lon=137:142"),
        ("34,38,137", "lat=34:38,lon=137:142"),
        ("lat=137:142,lon=34:38", "latitudes must be from -90 to 90"),
        ("lat=38:34,lon=137:142", "south must be less"),
        ("lat=nan:38,lon=137:142", "latitudes must be"),
    ] {
        for command in ["tec", "plot"] {
            sandbox.refuses(&format!("{command} in.h5 --region {region} -o out"), 2, cause);
        }
    }
}
