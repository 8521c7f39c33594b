//! Bounds on what is read, far above real use, so that a wrong file cannot exhaust the machine.

/// Bytes in one line of any file.
pub const LINE_BYTES: usize = 1 << 16;
/// Bytes of one RINEX or SP3 file after decompression. A day of all systems at 1 Hz has 1.5 GB.
pub const GNSS_FILE_BYTES: u64 = 8 << 30;
/// Bytes of one table or archive after decompression. A day of GEONET has 4 GB.
pub const TABLE_BYTES: u64 = 1 << 40;
/// Bytes of a file that is read whole: a station list, a grid or a configuration.
pub const TEXT_BYTES: u64 = 64 << 20;
/// Bytes that one compressed byte may give, past the first `TEXT_BYTES`. Real files give 3 to 15.
pub const EXPANSION: u64 = 200;
/// Memory that decompressing one xz file may take. Its highest preset takes 65 MiB.
pub const XZ_MEMORY_KIB: u32 = 256 << 10;
/// Layers of compression around one file, and archives within one another.
pub const COMPRESSION_LAYERS: usize = 4;
/// Files in one archive, with those of the archives in it. A year of GEONET has about as many.
pub const ARCHIVE_MEMBERS: u64 = 1_000_000;
/// Places at which the stations of one name in a table may stand.
pub const NAMESAKES: usize = 8;
/// Lines in a RINEX header.
pub const HEADER_LINES: u64 = 100_000;
/// Observation types of one system.
pub const OBSERVATION_TYPES: usize = 256;
/// Epochs in one selection: 19 years at 30 s.
pub const EPOCHS: usize = 20_000_000;
