//! Constraints on a grid as weighted sparse virtual observations.
