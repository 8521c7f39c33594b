//! Land and coastlines, derived from Natural Earth.
