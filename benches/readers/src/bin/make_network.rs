//! Makes a network's worth of files by copying real ones under other names and dates.
//!
//! `make_network FOLDER STATIONS DAYS FILE.YYo...` takes day-long RINEX 2 observation files of one
//! day, each with its `.YYn` beside it. The copies keep their noise, gaps and slips.

use std::error::Error;
use std::f64::consts::TAU;
use std::path::Path;
use std::{env, fs};

use tectomo_gnss::UtcTime;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() -> Result<()> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [folder, stations, days, templates @ ..] = &arguments[..] else {
        return Err("usage: make_network FOLDER STATIONS DAYS FILE.YYo...".into());
    };
    for day in 0..days.parse::<u32>()? {
        let folder = Path::new(folder).join(format!("day{day}"));
        fs::create_dir_all(&folder)?;
        for (first, template) in templates.iter().enumerate() {
            let observations = move_observations(&fs::read_to_string(template)?, day)?;
            let navigation = fs::read_to_string(format!("{}n", &template[..template.len() - 1]))?;
            let navigation = move_navigation(&navigation, day)?;
            let marker = observations.lines().find(|line| line.contains("MARKER NAME"));
            let marker = marker.ok_or("no marker name")?;
            for station in (first..stations.parse()?).step_by(templates.len()) {
                let name = format!("{station:04}");
                let named = observations.replacen(marker, &format!("{name:60}MARKER NAME"), 1);
                fs::write(folder.join(format!("{name}.obs")), named)?;
                // A comment of its own keeps each copy from being skipped as a duplicate.
                let own = navigation.replacen('\n', &format!("\n{name:60}COMMENT\n"), 1);
                fs::write(folder.join(format!("{name}.nav")), own)?;
            }
        }
    }
    Ok(())
}

/// ` YY MM DD`, some days later.
fn move_date(date: &str, days: u32) -> Result<String> {
    let fields =
        date.split_whitespace().map(str::parse).collect::<std::result::Result<Vec<u32>, _>>()?;
    let time: UtcTime = format!("{}-{}-{}", 2000 + fields[0], fields[1], fields[2]).parse()?;
    let moved = time.add_seconds(86_400.0 * f64::from(days)).to_string();
    Ok(format!(" {} {} {}", &moved[2..4], &moved[5..7], &moved[8..10]))
}

fn move_observations(text: &str, days: u32) -> Result<String> {
    let mut moved = String::new();
    for line in text.split_inclusive('\n') {
        if line.get(18..19) == Some(".") && line.get(26..29) == Some("  0") {
            moved += &(move_date(&line[..9], days)? + &line[9..]);
        } else {
            moved += line;
        }
    }
    Ok(moved)
}

/// Each orbit keeps its track over the ground.
fn move_navigation(text: &str, days: u32) -> Result<String> {
    let (header, body) = text.split_once("END OF HEADER\n").ok_or("no header")?;
    let mut moved = format!("{header}END OF HEADER\n");
    for (index, line) in body.split_inclusive('\n').enumerate() {
        let value = |start: usize| line[start..start + 19].trim().replace('D', "E").parse::<f64>();
        moved += &match index % 8 {
            0 => format!("{}{}{}", &line[..2], move_date(&line[2..11], days)?, &line[11..]),
            3 => {
                let toe = (value(3)? + 86_400.0 * f64::from(days)) % 604_800.0;
                let node = (value(41)? + 7.292_115_146_7e-5 * (toe - value(3)?)) % TAU;
                format!("   {toe:19.12E}{}{node:19.12E}{}", &line[22..41], &line[60..])
            }
            _ => line.to_owned(),
        };
    }
    Ok(moved)
}
