//! Where the links in an archive lead. None is ever followed out of it.

use std::collections::{BTreeSet, HashMap};
use std::ops::Bound;
use std::path::{Path, PathBuf};

/// More links than this in a row are a loop.
const LONGEST_CHAIN: usize = 40;

/// The links of one archive, from name to target.
#[derive(Default)]
pub struct Links(HashMap<PathBuf, String>);

impl Links {
    pub fn add_symbolic(&mut self, name: PathBuf, target: &str) {
        self.0.insert(name, target.to_owned());
    }

    /// Its target is named from the archive's top.
    pub fn add_hard(&mut self, name: PathBuf, target: &Path) {
        let to_top = "../".repeat(name.components().count().saturating_sub(1));
        self.0.insert(name, format!("{to_top}{}", target.display()));
    }

    /// Each link's name and target, and whether it ends at one of `files` or at a folder of them.
    pub fn resolve<'a>(
        &'a self,
        files: &'a BTreeSet<PathBuf>,
    ) -> impl Iterator<Item = (&'a Path, &'a str, bool)> {
        let is_held = |end: PathBuf| {
            let mut after = files.range::<Path, _>((Bound::Included(&*end), Bound::Unbounded));
            after.next().is_some_and(|file| file.starts_with(&end))
        };
        self.0.iter().map(move |(name, target)| {
            (name.as_path(), target.as_str(), self.end_of(name).is_some_and(is_held))
        })
    }

    /// `None` if the way leaves the archive, or never ends.
    fn end_of(&self, link: &Path) -> Option<PathBuf> {
        let mut reached = PathBuf::new();
        let mut ahead: Vec<&str> = link.iter().rev().filter_map(|part| part.to_str()).collect();
        let mut followed = 0;
        while let Some(part) = ahead.pop() {
            match part {
                "" | "." => continue,
                ".." if !reached.pop() => return None,
                ".." => continue,
                _ => reached.push(part),
            }
            if let Some(target) = self.0.get(&reached) {
                followed += 1;
                if followed > LONGEST_CHAIN || target.starts_with('/') {
                    return None;
                }
                reached.pop();
                ahead.extend(target.rsplit('/'));
            }
        }
        Some(reached)
    }
}
