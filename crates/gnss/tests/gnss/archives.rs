//! Tar files and zips, read as folders.

use tectomo_gnss::{SkipReason, describe, describe_each};

use crate::folder::*;
use crate::simulated::*;

fn day() -> [Vec<u8>; 3] {
    let epochs = observe(60..180, &[1, 2], quiet);
    [rinex_2(&epochs[..60]).into(), gzip(rinex_2(&epochs[60..])), navigation(0..4, &[1, 2]).into()]
}

#[test]
fn archives_give_what_their_files_give() {
    let [a, b, orbits] = day();
    let expected = all_epochs(&Folder::of(&[("a", &a), ("b", &b), ("c", &orbits)]).scan());
    assert_eq!(expected[60].rays.len(), 2);
    let long = "deep/".repeat(30) + "b";
    let files: [(&str, &[u8]); 4] =
        [("c", &orbits), (&long, &b), ("a", &a), ("._a", b"attributes")];
    for archive in [
        tar(&files),
        gzip(tar(&files)),
        bzip2(tar(&files)),
        zip(&files),
        zip(&[("only.tar", &tar(&files))]),
        [tar(&files[..1]), tar(&files[1..])].concat(),
        tar(&[("x.zip", &zip(&files[..2])), ("y.zip", &zip(&files[2..3]))]),
    ] {
        let folder = Folder::of(&[("day", &archive)]);
        let inputs = folder.scan();
        assert!(all_epochs(&inputs) == expected && inputs.report().skipped.is_empty());
        assert_eq!(describe_each(folder.path().join("day"), None).unwrap().len(), 3);
        assert_eq!(describe(&inputs.files()[0].path).unwrap().file, inputs.files()[0]);
    }
}

#[test]
fn a_cut_archive_keeps_its_whole_files_and_a_corrupt_one_nothing() {
    let [a, b, orbits] = day();
    let whole = tar(&[("a", &a), ("b", &b)]);
    let folder = Folder::of(&[("orbits", &orbits), ("x.tar", &&whole[..a.len() + 2000])]);
    let inputs = folder.scan_with(|_| {}).unwrap();
    assert_eq!(inputs.files()[1].path, folder.path().join("x.tar/a"));
    assert_mentions(&inputs.report().warnings[0], &["x.tar", "cut short within b", "the rest"]);
    assert_mentions(folder.scan_with(|s| s.strict = true).unwrap_err(), &["cut short"]);

    let mut corrupt = gzip(&whole);
    let checksum = corrupt.len() - 6;
    corrupt[checksum] ^= 1;
    folder.add("x.tar", corrupt);
    let inputs = folder.scan_with(|_| {}).unwrap();
    assert_eq!(
        (inputs.files().len(), inputs.report().skipped[0].reason),
        (1, SkipReason::Unreadable)
    );

    let mut corrupt = zip(&[("a", &a), ("b", &b)]);
    corrupt[500] ^= 1;
    folder.add("x.tar", corrupt);
    let inputs = folder.scan_with(|_| {}).unwrap();
    assert_eq!(inputs.files()[1].path, folder.path().join("x.tar/b"));
    assert_mentions(&inputs.report().warnings[0], &["x.tar/a", "corrupt"]);
}

#[test]
fn archives_are_held_to_the_limits() {
    let refusal = |archive: Vec<u8>| Folder::of(&[("x", &archive)]).scan_with(|_| {}).unwrap_err();
    let nested = (0..5).fold(day()[0].clone(), |inner, _| tar(&[("x", &inner)]));
    assert_mentions(refusal(nested), &["4 archives within"]);

    // Each member is within the limit, but not all together.
    let member = gzip(tar(&[("blanks", &vec![b' '; 8 << 20])]));
    let names = Vec::from_iter((0..10).map(|number| number.to_string()));
    let members = Vec::from_iter(names.iter().map(|name| (name.as_str(), &member[..])));
    let folder = Folder::of(&[("a", &day()[0]), ("x", &gzip(tar(&members)))]);
    assert_mentions(
        &folder.scan_with(|_| {}).unwrap().report().warnings[0],
        &["limit of 200 times"],
    );
}

#[test]
fn a_members_name_cannot_lead_out_of_its_archive() {
    let [a, b, _] = day();
    let folder = Folder::of(&[("in/x.zip", &zip(&[("../../a", &a), ("/b", &b)]))]);
    let paths = Vec::from_iter(folder.scan().files().iter().map(|file| file.path.clone()));
    assert_eq!(paths, ["in/x.zip/a", "in/x.zip/b"].map(|name| folder.path().join(name)));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
}
