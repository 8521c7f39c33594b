//! The constants of the sporadic-E method, by what they mean. docs/reference/sporadic-e-model.md has
//! the equations in which they stand.
//!
//! Unless a comment says otherwise, each is fitted to simulated thin patches under daytime and
//! night-time waves, seen by GEONET's stations.

/// How far the unknowns reach.
pub(crate) mod extent {
    /// The grid is continued this far on each side. A ray at 15° runs 260 km through the E region.
    pub const RIM_KM: f64 = 300.0;

    /// The rim's cells are those of the grid's edge, but no narrower than this.
    pub const NARROWEST_RIM_CELL_KM: f64 = 15.0;

    /// Cells this near to a ray have an unknown. Further out an estimate has mostly decayed.
    pub const MARGIN_KM: f64 = 54.0;
}

/// The shells that stand for the F region, whose waves are 25 to 700 km long.
pub(crate) mod waves {
    /// Of the shells that all rays cross. The lowest serves only a grid above it.
    pub const SHARED_HEIGHTS_KM: [f64; 4] = [105.0, 200.0, 260.0, 330.0];
    pub const SHARED_SPACING_KM: f64 = 40.0;

    /// Of each satellite's own shell.
    pub const OWN_HEIGHT_KM: f64 = 300.0;
    pub const OWN_SPACING_KM: f64 = 16.0;

    /// A shell's correlation length is this many times its spacing.
    pub const CORRELATION_SPACINGS: f64 = 2.0;

    /// A shell nearer to the grid than this could not be told from its outermost layer.
    pub const CLEARANCE_KM: f64 = 10.0;
}

/// The stripes that one satellite sees.
pub(crate) mod stripes {
    /// Slopes are taken between places that are so far apart: enough for the difference to be more
    /// than noise, and within half of a short wave.
    pub const NEAREST_KM: f64 = 5.0;
    pub const FARTHEST_KM: f64 = 35.0;

    /// Differences grow about as this power of the distance.
    pub const GROWTH: f64 = 0.7;

    /// With fewer pairs than this, stripes would be chance.
    pub const FEWEST_PAIRS: usize = 60;

    /// Slopes count up to this many times their median, so that a patch does not set the direction.
    pub const STEEPEST: f64 = 3.0;

    /// The stretch is the ratio of the steepest to the gentlest slope to this power, and at most this.
    pub const STRETCH_POWER: f64 = 1.5;
    pub const LONGEST_STRETCH: f64 = 6.0;
}

/// The local prior, which opens where a patch is.
pub(crate) mod patch {
    /// Strengths are local in the layers whose centres are below this. In the F region waves fill a
    /// layer, and local strengths there would only chase them.
    pub const TOP_OF_E_REGION_KM: f64 = 150.0;

    pub const CORRELATION_KM: f64 = 80.0;

    /// The width of the neighbourhood over which a strength is judged.
    pub const NEIGHBOURHOOD_KM: f64 = 45.0;

    /// The variance of vertical TEC where no ray passes, for each km of thickness. The 30 km of the
    /// column then have 0.3 TECU, and a strong patch is 1.
    pub const UNSEEN_TECU2_PER_KM: f64 = 0.00289;

    /// A search starts everywhere from this share of an unseen layer's strength.
    pub const STARTING_SHARE: f64 = 0.125;

    /// Added to the parameters that are found and to those that are expected. A few rays cannot then
    /// raise a strength on their own, and where the data see nothing it falls.
    pub const FOUND_OFFSET: f64 = 0.3;
    pub const EXPECTED_OFFSET: f64 = 0.55;

    /// A strength falls no further than where the data determine this many parameters in a
    /// neighbourhood, so that a new patch can wake it; or so many for each ray, where rays are few.
    pub const LEAST_DETERMINED: f64 = 0.15;
    pub const LEAST_DETERMINED_PER_RAY: f64 = 0.002;
}

/// What is added to the errors of the rays and of the estimate.
pub(crate) mod errors {
    /// The share of a patch's slant TEC that the model cannot be trusted to match: the cells are
    /// coarse beside it, and the reference takes a different part of it from each satellite.
    pub const MODEL_SHARE: f64 = 0.12;

    /// A ray that the others miss by more than this many errors has its own widened until they do not.
    pub const LARGEST_MISS: f64 = 3.0;

    /// Shells can fit a sparse network exactly, so beside them σ stays above half of the least noise of
    /// real receivers.
    pub const LEAST_SIGMA_TECU: f64 = 5e-3;

    /// The data cannot exclude a strength at which they would determine this many parameters in a
    /// neighbourhood.
    pub const UNEXCLUDED: f64 = 0.4;

    /// A strength that rests on k parameters is itself uncertain, which adds this much over 1 + k to the
    /// relative variance of the estimate there. Set so that the real rays of the Tohoku earthquake
    /// give no false patch.
    pub const CHANCE: f64 = 0.15;
}

/// The pace of the search for local strengths. A gain is a fall in −2 ln L that a step promises.
pub(crate) mod search {
    /// In one step a variance falls or rises by at most this factor.
    pub const STRIDE: f64 = 5.0;

    /// The fixed point creeps, so its factor is raised to this power.
    pub const EAGERNESS: f64 = 1.5;

    /// Local strengths go on sharpening long after the estimate has stopped changing. They have settled
    /// when no neighbourhood promises this gain, nor the other weights this much for each ray.
    pub const SETTLED_GAIN: f64 = 4.0;
    pub const SETTLED_GAIN_PER_RAY: f64 = 0.005;

    /// Within this factor of those gains, the next step may be the last, and is taken precisely.
    pub const NEARLY_SETTLED: f64 = 1.5;

    pub const FEWEST_STEPS_AFRESH: usize = 6;
    pub const FEWEST_STEPS_AFTER_REHEARSAL: usize = 3;
    pub const MOST_STEPS: usize = 25;

    /// With more rays than this, a search is first rehearsed on half of the stations, at an eighth of
    /// the operations.
    pub const MANY_RAYS: usize = 2000;

    /// With fewer than this, a search is quick, and always starts afresh: the data would be too few to
    /// undo an earlier epoch's strengths that no longer suit them.
    pub const FEW_RAYS: usize = 500;

    /// An earlier epoch's strengths creep toward a patch that is new or much stronger, and stop short of
    /// it. That search is given up at this gain; a patch that drifts for two minutes gives half as much.
    pub const CHANGED_SKY_GAIN: f64 = 12.0;
}
