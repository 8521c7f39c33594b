//! Moving values between a child's rows and its parent's front.

use std::ops::Range;

use super::dense::{Real, Strip};
use super::symbolic::Supernode;
use super::workspace::Triangle;

/// Moving one value between fronts takes about as long as this many flops.
pub(super) const FLOPS_PER_MOVE: usize = 24;

/// Where a child's rows lie in its parent's [padded](Supernode::padded) front.
pub(super) struct Places(Vec<u32>);

/// Rows of the child that share a strip in both.
struct Piece<'a> {
    rows: Range<usize>,
    places: &'a [u32],
}

impl Places {
    pub fn new<R: Real>(parent: &Supernode, child: &Supernode) -> Self {
        Self(child.places.iter().map(|&place| parent.padded::<R>(place as usize) as u32).collect())
    }

    /// The child's first row at or after a place.
    fn first_from(&self, place: usize) -> usize {
        self.0.partition_point(|&own| (own as usize) < place)
    }

    fn pieces<R: Real>(&self, mut rows: Range<usize>) -> impl Iterator<Item = Piece<'_>> {
        std::iter::from_fn(move || {
            let start = rows.start;
            let places = &self.0[start..rows.end.min((start + 1).next_multiple_of(R::STRIP))];
            let limit = (*places.first()? as usize + 1).next_multiple_of(R::STRIP);
            let count = places.partition_point(|&place| (place as usize) < limit);
            rows.start += count;
            Some(Piece { rows: start..start + count, places: &places[..count] })
        })
    }

    /// Adds a child's update to the `index`-th strip of the front, or to as much of it as `target`
    /// holds from the column `first` on.
    pub fn add<R: Real>(
        &self,
        update: &Triangle<'_, '_, R>,
        index: usize,
        first: usize,
        target: &mut Strip<R>,
    ) {
        let rows = self.first_from(index * R::STRIP)..self.first_from((index + 1) * R::STRIP);
        let columns = self.first_from(first)..self.first_from(first + target.len());
        for piece in self.pieces::<R>(rows) {
            let columns = columns.start.min(piece.rows.end)..columns.end.min(piece.rows.end);
            let sources = &update.strip(piece.rows.start / R::STRIP)[columns.clone()];
            let lanes = piece.lanes::<R>();
            for (source, &place) in sources.iter().zip(&self.0[columns]) {
                let target = target[place as usize - first].as_mut();
                for (&value, &lane) in source.as_ref()[piece.own::<R>()].iter().zip(&lanes) {
                    target[usize::from(lane)] += value;
                }
            }
        }
    }

    /// Fills the `index`-th strip of a child's rows from its parent's front.
    pub fn copy<R: Real>(&self, front: &Triangle<'_, '_, R>, index: usize, target: &mut Strip<R>) {
        for piece in self.pieces::<R>(index * R::STRIP..self.0.len().min((index + 1) * R::STRIP)) {
            let sources = front.strip(piece.places[0] as usize / R::STRIP);
            let lanes = piece.lanes::<R>();
            for (target, &place) in target[..piece.rows.end].iter_mut().zip(&self.0) {
                let source = sources[place as usize].as_ref();
                for (value, &lane) in target.as_mut()[piece.own::<R>()].iter_mut().zip(&lanes) {
                    *value = source[usize::from(lane)];
                }
            }
        }
    }
}

impl Piece<'_> {
    /// Its rows within the child's strip.
    #[inline(always)]
    fn own<R: Real>(&self) -> Range<usize> {
        let first = self.rows.start % R::STRIP;
        first..first + self.rows.len()
    }

    /// Its rows within the parent's strip.
    fn lanes<R: Real>(&self) -> [u8; <f32 as Real>::STRIP] {
        std::array::from_fn(|row| {
            self.places.get(row).map_or(0, |place| (place % R::STRIP as u32) as u8)
        })
    }
}
