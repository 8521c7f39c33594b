//! Requests that do not fit are refused by name.

use super::sample;
use super::scratch::{BACKENDS, Scratch, round_trip};
use crate::Result;
use crate::netcdf::Kind;

#[track_caller]
fn assert_refused<T>(result: Result<T>, reason: &str) {
    let message = result.err().expect("an error").to_string();
    assert!(message.contains(reason) && message.contains("result.h5"), "{message}");
}

#[test]
fn bad_declarations_are_refused_and_leave_the_file_sound() {
    round_trip(
        |root| {
            root.dimension("x", 2)?;
            root.growing_dimension("t")?;
            let create = |name, dimensions| root.variable(name, dimensions).create(Kind::U8);
            assert_refused(root.dimension("x", 3), "/x is already in use");
            assert_refused(root.group("a/b"), "not a valid netCDF name");
            assert_refused(root.attribute("format_version", 2), "reserved");
            assert_refused(root.attribute("note", "a\0b"), "NUL");
            assert_refused(create("v", &["y"]), "no dimension y");
            assert_refused(create("x", &["t"]), "already in use");
            assert_refused(create("v", &["x", "t"]), "only the first dimension");
            assert_refused(
                root.variable("v", &[]).fill_value(-1).create(Kind::U8),
                "-1 does not fit",
            );

            let mut v = create("v", &["x", "x"])?;
            assert_refused(v.append(&[1, 2, 3]), "not whole rows of 2");
            assert_refused(v.write_rows(2, &[1, 2]), "rows 2..3 lie outside");
            assert_refused(v.append(&[1, 256]), "256 does not fit in u8");
            assert_refused(v.append(&["a", "b"]), "text cannot be converted");
            v.append(&[1, 2, 3, 4])
        },
        |root| {
            assert_eq!(root.variable("v")?.read::<u8>()?, [1, 2, 3, 4]);
            Ok(())
        },
    );
}

#[test]
fn bad_reads_are_refused() {
    round_trip(sample::write, |root| {
        assert_refused(root.variable("rays/nothing"), "has no variable /rays/nothing");
        assert_refused(root.group("lat"), "has no group /lat");
        assert_refused(root.variable("lat")?.read_rows::<f64>(2..4), "outside its 3");
        assert_refused(root.variable("lat")?.read::<String>(), "converted to text");
        assert_refused(root.variable("anomaly")?.read::<i32>(), "NaN does not fit");
        Ok(())
    });
}

#[test]
fn a_shape_far_beyond_the_file_is_not_allocated() {
    round_trip(
        |root| {
            root.dimension("x", 1 << 31)?;
            root.variable("v", &["x"]).fill_value(0.5).create(Kind::F64).map(drop)
        },
        |root| {
            assert_refused(root.variable("v")?.read::<f64>(), "more than a file this size");
            assert_eq!(root.variable("v")?.read_rows::<f64>(7..8)?, [0.5]);
            Ok(())
        },
    );
}

#[test]
fn columns_of_unequal_length_leave_no_file() {
    for &backend in BACKENDS {
        let scratch = Scratch::new();
        let writer = scratch.writer(backend);
        writer.root().growing_dimension("ray").unwrap();
        writer.root().variable("long", &["ray"]).write(&[1, 2]).unwrap();
        writer.root().variable("short", &["ray"]).write(&[1]).unwrap();
        assert_refused(writer.finish(), "row 1 of 2 was never written to /short");
        assert!(scratch.is_empty());
    }
}

#[test]
fn dropping_the_writer_discards_the_file_despite_live_handles() {
    for &backend in BACKENDS {
        let scratch = Scratch::new();
        let writer = scratch.writer(backend);
        let root = writer.root();
        sample::write(&root).unwrap();
        drop(writer);
        assert!(scratch.is_empty());
        assert_refused(root.dimension("late", 1), "discarded");
    }
}
