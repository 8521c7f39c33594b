//! Outputs appear whole or not at all.

use std::fs;
use std::io::Write;
use std::path::Path;

use tectomo_store::{AtomicFile, Error, Overwrite};

fn started(path: &Path, overwrite: Overwrite, text: &str) -> AtomicFile {
    let mut file = AtomicFile::create(path, overwrite).unwrap();
    file.write_all(text.as_bytes()).unwrap();
    file
}

fn file_count(folder: &tempfile::TempDir) -> usize {
    folder.path().read_dir().unwrap().count()
}

#[test]
fn the_target_appears_on_commit_with_normal_permissions() {
    let folder = tempfile::tempdir().unwrap();
    let (path, plain) = (folder.path().join("x".repeat(255)), folder.path().join("plain"));
    let file = started(&path, Overwrite::Refuse, "new");
    assert!(!path.exists());
    file.commit().unwrap();
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), file_count(&folder)), ("new", 1));
    fs::write(&plain, "").unwrap();
    assert_eq!(path.metadata().unwrap().permissions(), plain.metadata().unwrap().permissions());
}

#[test]
fn an_existing_file_is_replaced_only_when_asked_and_committed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rays.csv");
    fs::write(&path, "old").unwrap();
    assert!(matches!(AtomicFile::create(&path, Overwrite::Refuse), Err(Error::Exists { .. })));
    drop(started(&path, Overwrite::Replace, "dropped"));
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), file_count(&folder)), ("old", 1));
    started(&path, Overwrite::Replace, "new").commit().unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "new");
}

#[test]
fn of_two_runs_at_one_target_the_first_to_finish_wins() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rays.csv");
    let slow = started(&path, Overwrite::Refuse, "slow");
    started(&path, Overwrite::Refuse, "fast").commit().unwrap();
    assert!(matches!(slow.commit(), Err(Error::Exists { .. })));
    assert_eq!((fs::read_to_string(&path).unwrap().as_str(), file_count(&folder)), ("fast", 1));
}

#[test]
fn impossible_targets_are_named() {
    let folder = tempfile::tempdir().unwrap();
    for (name, reason) in
        [("none/rays.csv", "its folder does not exist"), (".", "a folder"), ("new/", "a folder")]
    {
        let path = folder.path().join(name);
        let message = AtomicFile::create(&path, Overwrite::Replace).unwrap_err().to_string();
        assert!(message.contains(path.to_str().unwrap()) && message.contains(reason), "{message}");
    }
}

#[cfg(unix)]
#[test]
fn a_link_is_followed_and_a_special_file_is_kept() {
    let folder = tempfile::tempdir().unwrap();
    let [real, link, pipe] = ["real", "link", "pipe"].map(|name| folder.path().join(name));
    fs::write(&real, "old").unwrap();
    std::os::unix::fs::symlink(&real, &link).unwrap();
    started(&link, Overwrite::Replace, "new").commit().unwrap();
    assert!(link.is_symlink() && fs::read_to_string(&real).unwrap() == "new");

    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    assert!(matches!(AtomicFile::create(&pipe, Overwrite::Replace), Err(Error::Write { .. })));
}
