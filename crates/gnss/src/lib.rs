//! GNSS observations and orbits, slant TEC, reference curves and ray tables.
