//! The tabulated positions of one satellite, interpolated.

use tectomo_geometry::Ecef;

use crate::Satellite;
use crate::time::GpsTime;

/// Points of the Lagrange polynomial, and the fewest that will do.
const POINTS: usize = 10;
pub(crate) const FEWEST_POINTS: usize = 7;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub satellite: Satellite,
    pub time: GpsTime,
    pub position: Ecef,
    /// The step of its table.
    pub step: i64,
    /// Whether the satellite fired its thrusters since the node before.
    pub manoeuvred: bool,
    pub predicted: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Precise {
    nodes: Vec<Node>,
}

impl Precise {
    /// Adds a position. Of two for one time the first is kept, unless only it is a prediction.
    pub fn insert(&mut self, node: Node) {
        match self.nodes.binary_search_by_key(&node.time, |node| node.time) {
            Ok(place) => {
                let old = self.nodes[place];
                let kept = if old.predicted && !node.predicted { node } else { old };
                self.nodes[place] = Node { manoeuvred: old.manoeuvred || node.manoeuvred, ..kept };
            }
            Err(place) => self.nodes.insert(place, node),
        }
    }

    /// Takes out predictions that lie among observed positions, as those of a finer table do.
    pub fn drop_needless_predictions(&mut self) {
        let observed =
            Self { nodes: self.nodes.iter().filter(|node| !node.predicted).copied().collect() };
        self.nodes.retain(|node| !node.predicted || observed.interpolate(node.time).is_none());
    }

    /// The position within an unbroken run of nodes. A run survives one missing node, but no
    /// manoeuvre.
    pub fn interpolate(&self, time: GpsTime) -> Option<Ecef> {
        match self.nodes.binary_search_by_key(&time, |node| node.time) {
            Ok(index) => Some(self.nodes[index].position),
            Err(next) if next > 0 && self.joins_next(next - 1) => self.polynomial(next - 1, time),
            Err(_) => None,
        }
    }

    /// The position up to one step beyond a run, since a day's table stops a step before midnight.
    pub fn extrapolate(&self, time: GpsTime) -> Option<Ecef> {
        let next = self.nodes.partition_point(|node| node.time < time);
        (next.saturating_sub(1)..self.nodes.len().min(next + 1))
            .find(|&i| self.nodes[i].time.0.abs_diff(time.0) <= self.nodes[i].step as u64)
            .and_then(|index| self.polynomial(index, time))
    }

    fn joins_next(&self, index: usize) -> bool {
        matches!(&self.nodes[index..], [a, b, ..]
            if !b.manoeuvred && b.time.0 - a.time.0 <= 2 * a.step.max(b.step))
    }

    /// Grows a window from one node toward whichever side is nearer to `time`.
    fn polynomial(&self, seed: usize, time: GpsTime) -> Option<Ecef> {
        let offset = |index: usize| self.nodes[index].time.seconds_since(time);
        let (mut first, mut last) = (seed, seed);
        while last - first + 1 < POINTS {
            match (first > 0 && self.joins_next(first - 1), self.joins_next(last)) {
                (true, true) if -offset(first - 1) > offset(last + 1) => last += 1,
                (true, _) => first -= 1,
                (false, true) => last += 1,
                (false, false) => break,
            }
        }
        let weight = |i: usize| {
            let others = (first..=last).filter(|&j| j != i);
            others.map(|j| offset(j) / (offset(j) - offset(i))).product::<f64>()
        };
        (last - first + 1 >= FEWEST_POINTS).then(|| {
            (first..=last).fold(Ecef::default(), |sum, i| sum + self.nodes[i].position * weight(i))
        })
    }

    /// Whether `time` lies within a step of some node.
    pub fn is_near(&self, time: GpsTime) -> bool {
        self.nodes.first().is_some_and(|node| self.has_node_within(node.step, time))
    }

    pub fn times(&self) -> impl Iterator<Item = GpsTime> {
        self.nodes.iter().map(|node| node.time)
    }

    pub fn has_node_within(&self, reach: i64, time: GpsTime) -> bool {
        let start = self.nodes.partition_point(|node| node.time < time.shifted(-reach));
        self.nodes.get(start).is_some_and(|node| node.time <= time.shifted(reach))
    }
}
