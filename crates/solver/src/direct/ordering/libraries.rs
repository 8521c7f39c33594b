//! Orderings from METIS and from faer, for graphs without coordinates.

use std::ptr::null_mut;
use std::sync::{Mutex, PoisonError};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::graph::Graph;
use crate::Error;

/// METIS keeps its random state in a global, so calls take turns to stay reproducible.
static METIS: Mutex<()> = Mutex::new(());

pub(super) fn metis(graph: &Graph) -> Result<Vec<u32>, Error> {
    if graph.neighbours.is_empty() {
        return Ok((0..graph.nodes() as u32).collect());
    }
    let signed = |values: &[u32]| -> Vec<metis_sys::idx_t> {
        values.iter().map(|&value| value as _).collect()
    };
    let (mut starts, mut neighbours) = (signed(&graph.starts), signed(&graph.neighbours));
    let mut separator_sizes = [0];
    let (mut order, mut places) = (vec![0; graph.nodes()], vec![0; graph.nodes()]);
    // This is METIS_NodeND for one process, but it does not take over SIGTERM and SIGABRT.
    let _turn = METIS.lock().unwrap_or_else(PoisonError::into_inner);
    #[allow(unsafe_code)]
    // SAFETY: the arrays describe a symmetric graph without loops whose indices fit `idx_t`, both
    // outputs have a slot for each node, and null selects unit weights and the default options.
    let status = unsafe {
        metis_sys::METIS_NodeNDP(
            graph.nodes() as metis_sys::idx_t,
            starts.as_mut_ptr(),
            neighbours.as_mut_ptr(),
            null_mut(),
            1,
            null_mut(),
            order.as_mut_ptr(),
            places.as_mut_ptr(),
            separator_sizes.as_mut_ptr(),
        )
    };
    if status != metis_sys::rstatus_et_METIS_OK {
        return Err(Error::Invalid(format!(
            "METIS failed with status {status}; try minimum degree"
        )));
    }
    Ok(order.into_iter().map(|node| node as u32).collect())
}

pub(super) fn minimum_degree(graph: &Graph) -> Result<Vec<u32>, Error> {
    let size = graph.nodes();
    let pattern =
        SymbolicSparseColMatRef::new_checked(size, size, &graph.starts, None, &graph.neighbours);
    let (mut order, mut places) = (vec![0; size], vec![0; size]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<u32>(size, graph.neighbours.len()));
    amd::order(
        &mut order,
        &mut places,
        pattern,
        amd::Control::default(),
        MemStack::new(&mut scratch),
    )
    .map_err(|error| Error::Invalid(format!("minimum degree failed: {error}")))?;
    Ok(order)
}
