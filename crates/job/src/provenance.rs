//! Settings and inputs, as a file's root attributes record them.

use std::fmt::Write;
use std::path::Path;

use tectomo_geometry::Grid;
use tectomo_gnss::{Reference, UtcTime};
use tectomo_store::netcdf::Attribute;
use tectomo_store::{Provenance, Storage};
use tectomo_tomography::simulate::{Pattern, Shape, Sky};
use tectomo_tomography::{Basis, Outside, Prior, Settings, Weighting};

/// Settings that may change between a run and its resumption, as they change no number.
const INCIDENTAL: [&str; 6] = ["comment", "grid", "stations", "threads", "max_memory", "strict"];

/// Adds to a provenance, under the names that the file format gives the settings.
///
/// A setting that is newer than format version 1 is recorded only where it is not the default, so
/// that the [`manifest`] of an older run is still matched.
pub trait Record {
    fn set(&mut self, name: &str, value: impl Into<Attribute>);

    fn set_switch(&mut self, name: &str, on: bool) {
        self.set(name, i64::from(on));
    }

    fn set_path(&mut self, name: &str, path: Option<&Path>) {
        if let Some(path) = path {
            self.set(name, path.display().to_string());
        }
    }

    /// For anomalies that come from RINEX or slant TEC.
    fn set_curves(&mut self, settings: &tectomo_gnss::Settings) {
        self.set("elevation_mask", settings.elevation_mask);
        self.set("window_seconds", settings.window.as_secs_f64());
        self.set("degree", settings.degree as i64);
        self.set("shell_height", settings.shell_height_km);
        self.set("fit_method", settings.fit.name());
        if settings.reference != Reference::Arc {
            self.set("reference", settings.reference.name());
        }
    }

    fn set_reading(&mut self, settings: &tectomo_gnss::Settings) {
        self.set_switch("strict", settings.strict);
        let letters = settings.systems.as_ref().map(|systems| {
            systems.iter().map(|system| system.letter().to_string()).collect::<Vec<_>>()
        });
        self.set("systems_used", letters.map_or("all".to_owned(), |letters| letters.join(",")));
        if let Some(region) = settings.region {
            self.set("region", region.to_string());
        }
        if let Some(list) = &settings.stations {
            let stations = list
                .stations()
                .iter()
                .map(|station| (&station.id, station.position.map(|at| [at.x, at.y, at.z])));
            self.set("stations_checksum", checksum(&format!("{:?}", stations.collect::<Vec<_>>())));
        }
    }

    fn set_inversion(&mut self, settings: &Settings) {
        self.set("sigma", settings.sigma);
        self.set_switch("sigma_auto", settings.estimate_sigma);
        self.set("prior", settings.prior.name());
        if settings.prior != Prior::Continuity {
            self.set("correlation_length", settings.correlation_length);
            self.set(
                "strengths",
                settings.strengths.clone().map_or(Attribute::from("auto"), Attribute::from),
            );
        } else {
            self.set("continuity", settings.continuity);
            self.set(
                "vertical_continuity",
                settings.vertical_continuity.unwrap_or(settings.continuity),
            );
            self.set(
                "damping",
                if settings.damping.is_empty() {
                    Attribute::from("none")
                } else {
                    settings.damping.clone().into()
                },
            );
        }
        if settings.basis != Basis::Boxes {
            self.set("basis", settings.basis.name());
        }
        if settings.outside != Outside::Ignored {
            self.set("outside", settings.outside.name());
        }
        if settings.weighting_in_use() != Weighting::Equal {
            self.set("weighting", settings.weighting_in_use().name());
        }
        if settings.abic {
            self.set_switch("abic_asked", true);
        }
        if let Some(heights) = settings.column {
            self.set("column_heights", heights);
        }
        self.set("solver", settings.solver.name());
        self.set("preconditioner", settings.preconditioner.name());
        self.set("tolerance", settings.tolerance);
        self.set("max_iterations", settings.max_iterations as i64);
        self.set("errors", settings.errors.name());
        self.set("samples", settings.samples as i64);
        self.set("seed", settings.seed.cast_signed());
        self.set("outlier_threshold", settings.outlier_threshold);
        self.set_switch("reject_outliers", settings.reject_outliers);
        self.set("threads", rayon::current_num_threads() as i64);
        if let Some(bytes) = settings.max_memory {
            self.set("max_memory", i64::try_from(bytes).unwrap_or(i64::MAX));
        }
    }

    fn set_storage(&mut self, storage: Storage) {
        self.set("store", if storage.maps_only { "maps" } else { "all" });
        self.set("precision", if storage.single_precision { "single" } else { "double" });
        if storage.compressed {
            self.set_switch("compress", true);
        }
    }

    fn set_pattern(&mut self, pattern: &Pattern) {
        self.set("pattern", pattern.shape.name());
        self.set("amplitude", pattern.amplitude);
        for (name, pair) in [("centre", pattern.centre), ("heights", pattern.heights)] {
            self.set(name, pair.map_or(Attribute::from("default"), Attribute::from));
        }
        match pattern.shape {
            Shape::Checkerboard => self.set("block", pattern.block.map(|cells| cells as i64)),
            Shape::Patch => self.set("size", pattern.size.map(|cells| cells as i64)),
            Shape::Front => {
                self.set("extent", pattern.extent_km);
                self.set("strike", pattern.strike);
                self.set("velocity", pattern.velocity);
            }
            _ => {}
        }
        self.set("wave", pattern.wave);
        if pattern.sky != Sky::Empty {
            self.set("sky", pattern.sky.name());
            self.set("sky_rms", pattern.sky_rms);
        }
        self.set("noise", pattern.noise);
        self.set("seed", pattern.seed.cast_signed());
    }
}

impl Record for Provenance {
    fn set(&mut self, name: &str, value: impl Into<Attribute>) {
        self.settings.retain(|(known, _)| known != name);
        self.settings.push((name.to_owned(), value.into()));
    }
}

pub fn checksum(text: &str) -> String {
    format!("crc32:{:08x}", crc32fast::hash(text.as_bytes()))
}

/// All that decides a job's numbers. Inputs count by their content, so they may have moved.
pub fn manifest(provenance: &Provenance, grid: &Grid, times: &[UtcTime]) -> String {
    let edges = [grid.height(), grid.lat(), grid.lon()].map(|axis| axis.edges());
    let mut text = format!(
        "earth = {}\ngrid = {:?} cells, {}\n",
        grid.earth().name(),
        grid.shape(),
        checksum(&format!("{edges:?}"))
    );
    for (name, value) in
        provenance.settings.iter().filter(|(name, _)| !INCIDENTAL.contains(&name.as_str()))
    {
        let _ = writeln!(text, "{name} = {value}");
    }
    for input in &provenance.inputs {
        let _ = writeln!(
            text,
            "input = {}",
            input.splitn(3, ' ').take(2).collect::<Vec<_>>().join(" ")
        );
    }
    let _ = writeln!(text, "epochs = {}, {}", times.len(), checksum(&format!("{times:?}")));
    text
}
