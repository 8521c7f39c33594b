//! Tar files and zips, read as folders.

use std::io::{Cursor, Write};

use tectomo_gnss::{SkipReason, describe, describe_each};
use zip::CompressionMethod;
use zip::write::SimpleFileOptions;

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

#[test]
fn a_zip_may_use_any_method() {
    use CompressionMethod::*;
    let [a, _, orbits] = day();
    let expected = all_epochs(&Folder::of(&[("a", &a), ("b", &orbits)]).scan());
    let zipped = |method, content: &[u8]| {
        let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
        writer.start_file("a", SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(content).unwrap();
        writer.finish().unwrap().into_inner()
    };
    // The library writes no Deflate64, but a stream without its longer matches is also Deflate.
    let relabelled = |method: u8| {
        let mut stream =
            flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::none());
        stream.write_all(&a).unwrap();
        let mut bytes = zipped(Stored, &stream.finish().unwrap());
        let directory = bytes.windows(4).rposition(|four| four == b"PK\x01\x02").unwrap();
        for at in [8, directory + 10] {
            bytes[at] = method;
            bytes[at + 6..at + 10].copy_from_slice(&crc32fast::hash(&a).to_le_bytes());
            bytes[at + 14..at + 18].copy_from_slice(&(a.len() as u32).to_le_bytes());
        }
        bytes
    };
    let written = [Deflated, Bzip2, Xz, Zstd, Ppmd].map(|method| zipped(method, &a));
    for archive in written.into_iter().chain([relabelled(9)]) {
        assert!(all_epochs(&Folder::of(&[("a.zip", &archive), ("b", &orbits)]).scan()) == expected);
    }
    let unknown = Folder::of(&[("x.zip", &relabelled(97))]).scan_with(|_| {}).unwrap_err();
    assert_mentions(unknown, &["x.zip/a", "method", "97"]);
}

#[test]
fn each_link_in_an_archive_is_accounted_for_and_none_leads_out() {
    use tar::EntryType::{Link, Symlink};
    let [a, b, _] = day();
    let outside = Folder::of(&[("b", &b)]);
    let absolute = outside.path().join("b").display().to_string();
    let mut builder = tar::Builder::new(tar(&[("data/a", &a)]));
    let links = [
        (Symlink, "in/chain", "folder/a", true),
        (Symlink, "in/folder", "../data", true),
        (Link, "in/hard", "./data/a", true),
        (Symlink, "out/absolute", &absolute, false),
        (Link, "out/hard", "data/b", false),
        (Symlink, "out/loop", "loop", false),
        (Symlink, "out/up", "../../data/a", false),
    ];
    for (kind, name, target, _) in links {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(kind);
        header.set_size(0);
        builder.append_link(&mut header, name, target).unwrap();
    }
    let folder = Folder::of(&[("x.tar", &builder.into_inner().unwrap())]);
    let inputs = folder.scan_with(|_| {}).unwrap();
    let reason = |is_held| if is_held { SkipReason::Duplicate } else { SkipReason::Unreadable };
    let found = inputs.report().skipped.iter().map(|file| (file.path.clone(), file.reason));
    let expected = links.map(|link| (folder.path().join("x.tar").join(link.1), reason(link.3)));
    assert_eq!((Vec::from_iter(found), inputs.files().len()), (expected.into(), 1));
    assert_mentions(&inputs.report().warnings[3], &["out/up", "link to \"../../data/a\""]);

    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    writer.add_symlink("a", "elsewhere", SimpleFileOptions::default()).unwrap();
    let folder = Folder::of(&[("x.zip", &writer.finish().unwrap().into_inner())]);
    assert_mentions(folder.scan_with(|_| {}).unwrap_err(), &["x.zip/a", "link to \"elsewhere\""]);
}
