//! What is written reads back.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::sample;
use super::scratch::round_trip;
use crate::netcdf::{Attribute, Kind, Reader, VariableWriter, Writer};

#[test]
fn structure_reads_back() {
    round_trip(sample::write, |root| {
        let dimensions: Vec<_> = root.dimensions().iter().map(|d| (&*d.name, d.len)).collect();
        assert_eq!(dimensions, [("time", 2), ("height", 2), ("lat", 3), ("lon", 2), ("nv", 2)]);
        let names: Vec<_> = root.variables().iter().map(|variable| variable.name()).collect();
        assert_eq!(
            names,
            ["anomaly", "grid", "labels", "lat", "radius", "time", "time_bnds", "unset"]
        );
        let groups: Vec<_> = root.groups().iter().map(|group| group.name()).collect();
        assert_eq!(groups, ["rays", "system"]);

        let anomaly = root.variable("anomaly")?;
        assert_eq!((anomaly.kind(), anomaly.shape()), (Some(Kind::F32), &[2, 2, 3, 2][..]));
        assert_eq!(anomaly.dimensions(), ["time", "height", "lat", "lon"].map(Some));
        assert_eq!(root.variable("rays/flags")?.dimensions(), [Some("ray"), Some("nv")]);
        assert_eq!(root.group("rays")?.dimensions()[0].len, 2);
        assert_eq!(root.variable("system/paths/hollow")?.shape(), [2, 0]);
        Ok(())
    });
}

#[test]
fn attributes_read_back_in_order() {
    round_trip(sample::write, |root| {
        let expected = [
            ("format_version", Attribute::from(1)),
            ("Conventions", "CF-1.11".into()),
            ("sigma", 0.2.into()),
            ("place", "大阪".into()),
            ("blank", "".into()),
            ("systems", ["G", "みちびき"].into()),
            ("edges", [60.0, 90.0].into()),
            ("none", Attribute::Integers(vec![])),
            ("no_texts", Attribute::Texts(vec![])),
        ];
        assert_eq!(root.attributes(), expected.map(|(name, value)| (name.to_owned(), value)));
        assert_eq!(root.group("system/paths")?.attribute("shape"), Some(&[0, 12].into()));
        assert_eq!(root.variable("lat")?.attributes(), [("units".into(), "degrees_north".into())]);
        assert_eq!(root.variable("grid")?.attribute("aliases"), Some(&["a", "b"].into()));
        assert_eq!(root.variable("unset")?.attribute("_FillValue"), Some(&(-1).into()));
        Ok(())
    });
}

#[test]
fn values_read_back_in_the_type_asked_for() {
    round_trip(sample::write, |root| {
        let anomaly = root.variable("anomaly")?;
        assert_eq!(anomaly.read_rows::<f64>(0..1)?.iter().filter(|x| x.is_nan()).count(), 12);
        assert_eq!(anomaly.read_rows::<usize>(1..2)?, Vec::from_iter(0..12));
        assert_eq!(root.variable("time")?.read::<f64>()?, [15.0, 45.0]);
        assert_eq!(root.variable("radius")?.read::<f32>()?, [6378.0]);
        assert_eq!(root.variable("unset")?.read::<i64>()?, [-1]);
        assert_eq!(root.variable("grid")?.read::<String>()?, ["japan"]);
        assert_eq!(root.variable("labels")?.read_rows::<String>(1..2)?, ["c", "d"]);
        assert_eq!(root.variable("rays/pair")?.read::<String>()?, ["a", "b", "c", "d"]);
        assert_eq!(root.variable("rays/station")?.read::<String>()?, sample::STATIONS);
        assert_eq!(root.variable("rays/flags")?.read::<i32>()?, [1, 2, 3, 255]);
        assert_eq!(root.variable("system/paths/data")?.read::<f64>()?, []);
        Ok(())
    });
}

#[test]
fn attributes_may_exceed_64_kilobytes() {
    let lines: Vec<String> = (0..5000).map(|i| format!("{i:064x}  {i:04}3650.15o")).collect();
    let numbers = Vec::from_iter(0..20_000_i64);
    let long = [Attribute::from(lines.join("\n")), lines.into(), numbers.into()];
    let named = || ["text", "list", "numbers"].into_iter().zip(&long);
    round_trip(
        |root| named().try_for_each(|(name, value)| root.attribute(name, value.clone())),
        |root| {
            assert!(named().all(|(name, value)| root.attribute(name) == Some(value)));
            Ok(())
        },
    );
}

#[test]
fn rows_larger_than_a_chunk_and_a_block_read_back() {
    let values: Vec<f64> = (0..3 * 401 * 1001).map(f64::from).collect();
    round_trip(
        |root| {
            root.growing_dimension("t")?;
            root.dimension("y", 401)?;
            root.dimension("x", 1001)?;
            root.variable("v", &["t", "y", "x"]).write(&values)
        },
        |root| {
            assert!(root.variable("v")?.read::<f64>()? == values);
            Ok(())
        },
    );
}

/// HDF5 splits a chunk index into pages once it is this long.
#[test]
fn very_long_variables_read_back() {
    let rows = [0, 1 << 27, (1 << 31) - 1];
    round_trip(
        |root| {
            root.dimension("fixed", 1 << 31)?;
            root.growing_dimension("growing")?;
            ["fixed", "growing"].iter().try_for_each(|name| {
                let mut v = root.variable(name, &[name]).fill_value(-1).create(Kind::I64)?;
                rows.iter().try_for_each(|&row| v.write_rows(row, &[row]))
            })
        },
        |root| {
            for (name, row) in rows.iter().flat_map(|&row| [("fixed", row), ("growing", row)]) {
                assert_eq!(root.variable(name)?.read_rows::<usize>(row..row + 1)?, [row]);
                assert_eq!(root.variable(name)?.read_rows::<i64>(row / 3 + 1..row / 3 + 2)?, [-1]);
            }
            Ok(())
        },
    );
}

#[test]
fn text_is_appended_across_chunks() {
    let names: Vec<String> = (0..10_000).map(|i| format!("{i:04}")).collect();
    round_trip(
        |root| {
            root.growing_dimension("ray")?;
            let mut station = root.variable("station", &["ray"]).create(Kind::Text)?;
            names.chunks(777).try_for_each(|slab| station.append(slab))
        },
        |root| {
            assert!(root.variable("station")?.read_rows::<String>(4000..10_000)? == names[4000..]);
            Ok(())
        },
    );
}

#[test]
fn handles_can_change_threads() {
    let scratch = super::scratch::Scratch::new();
    let output = crate::AtomicFile::create(&scratch.path, crate::Overwrite::Refuse).unwrap();
    let writer = Writer::new(output).unwrap();
    let mut x: VariableWriter = writer.root().variable("x", &[]).create(Kind::U8).unwrap();
    std::thread::spawn(move || x.append(&[7]).and(writer.finish())).join().unwrap().unwrap();
    let x = Reader::open(&scratch.path).unwrap().root().variable("x").unwrap().clone();
    assert_eq!(std::thread::spawn(move || x.read::<u8>()).join().unwrap().unwrap(), [7]);
}

proptest! {
    #![proptest_config(Config {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn slabs_in_any_order_match_an_array(
        slabs in prop::collection::vec((0..400_usize, 1..200_usize), 1..8),
        row_len in 1..700_usize,
        growing: bool,
        compressed: bool,
    ) {
        let rows = slabs.iter().map(|(first, count)| first + count).max().unwrap();
        let slab = |index: usize| {
            Vec::from_iter((0..slabs[index].1 * row_len).map(|i| (8 * i + index) as i64))
        };
        let mut expected = vec![-1; rows * row_len];
        for (index, (first, count)) in slabs.iter().enumerate() {
            expected[first * row_len..][..count * row_len].copy_from_slice(&slab(index));
        }
        round_trip(
            |root| {
                if growing { root.growing_dimension("row") } else { root.dimension("row", rows) }?;
                root.dimension("column", row_len)?;
                let builder = root.variable("v", &["row", "column"]).fill_value(-1);
                let mut v = if compressed { builder.compressed() } else { builder }.create(Kind::I64)?;
                (0..slabs.len()).try_for_each(|index| v.write_rows(slabs[index].0, &slab(index)))
            },
            |root| {
                assert!(root.variable("v")?.read::<i64>()? == expected);
                Ok(())
            },
        );
    }
}
