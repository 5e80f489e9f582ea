//! Limits that span several values. Each is checked before the work that it bounds.

/// A request body, after any decompression.
pub const BODY_BYTES: usize = 32 << 20;
/// The bodies of all requests that are arriving, waiting or running.
pub const HELD_BYTES: usize = 256 << 20;
/// Numbers, strings, arrays and objects in one JSON body.
pub const JSON_VALUES: usize = 2_000_000;
/// Faults listed in one answer; the rest are counted.
pub const LISTED_FAULTS: usize = 1_000;

pub const CYCLE_STEPS: usize = 1_200;
/// Links times steps, and sources times steps.
pub const LINK_STEPS: usize = 20_000_000;
pub const SOURCE_STEPS: usize = 40_000_000;
/// Links times steps when the answer holds every link's profiles.
pub const PROFILE_STEPS: usize = 2_000_000;
/// The spans, in steps, of a network's distinct travel-time distributions together.
pub const DISTRIBUTION_STEPS: usize = 5_000_000;
/// Multiplications in one pass of all convolutions.
pub const CONVOLUTION_WORK: usize = 2_000_000_000;
/// An open-ended answer of /v1/disperse.
pub const OPEN_STEPS: usize = 300_000;
/// The square of a route's greens, times steps, under the bandwidth objective.
pub const BAND_WORK: usize = 20_000_000;

/// Parts of a multipart form.
pub const FORM_PARTS: usize = 200;
/// Nodes in one section of a UTDF file, and rows for one node there.
pub const UTDF_NODES: usize = 20_000;
pub const UTDF_ROWS_OF_NODE: usize = 500;
/// A SUMO scenario's files together, unpacked, and how far each may unpack. Real ones reach about 20.
pub const SUMO_BYTES: usize = 256 << 20;
pub const GZIP_RATIO: usize = 150;
pub const SUMO_EDGES: usize = 500_000;
/// Vehicles and flows, counting each route of a distribution.
pub const SUMO_JOURNEYS: usize = 5_000_000;
/// What a scenario's references may come to, written out: this many, and more for each byte sent.
pub const SUMO_NAMES: usize = 1_000_000;
pub const SUMO_NAMES_A_BYTE: usize = 3;
/// Elements in a gzipped file, beyond one for each packed byte.
pub const SUMO_PACKED_ELEMENTS: usize = 50_000;
/// Signals, and the programs of one.
pub const SUMO_SIGNALS: usize = 20_000;
pub const SUMO_PROGRAMS: usize = 200;
/// Edges visited in routing all trips, as estimated from a sample.
pub const ROUTING_WORK: usize = 600_000_000;
/// Roads named by a street's routes, trips and districts, after every reference is written out.
pub const ROUTE_ROADS: usize = 5_000_000;
/// Turns at one junction, and rows of headings in a UTDF file.
pub const JUNCTION_TURNS: usize = 256;
pub const UTDF_HEADERS: usize = 1_000;
/// The vehicles of one simulated run, its hours of demand, and vehicles times roads times seeds.
pub const STREET_VEHICLES: usize = 5_000_000;
pub const STREET_HOURS: usize = 48;
pub const STREET_TRAVERSALS: usize = 30_000_000;
pub const STREET_WORK: usize = 1_000_000_000;
/// Signals in one retiming.
pub const RETIMED_SIGNALS: usize = 2_000;
/// Signals in one time-space diagram.
pub const DRAWN_SIGNALS: usize = 300;

/// A table once unpacked, and the form that brings an event log.
pub const TABLE_BYTES: usize = 128 << 20;
pub const TABLE_COLUMNS: usize = 500;
/// The texts that a workbook's cells refer to.
pub const WORKBOOK_TEXTS: usize = 2_000_000;
/// The parts that list a workbook's sheets and styles: their bytes, their elements, and the sheets
/// and styles times the longest element, which each may copy.
pub const WORKBOOK_INDEX_BYTES: usize = 16 << 20;
pub const WORKBOOK_INDEX_ELEMENTS: usize = 500_000;
pub const WORKBOOK_INDEX_COPIES: usize = 64 << 20;
/// The index at the end of a Parquet file; and that times its columns, since each copies its groups' names.
pub const PARQUET_FOOTER_BYTES: usize = 1 << 20;
pub const PARQUET_FOOTER_COPIES: usize = 64 << 20;
pub const TABLE_ROWS: usize = 1_000_000;
/// Rows times lanes in a detector's table.
pub const READINGS: usize = 2_000_000;
pub const EVENT_ROWS: usize = 5_000_000;
/// Reading stops once the rows skipped outnumber those read by this many.
pub const SKIPPED_ROWS: usize = 50_000;
/// Groups in a survey, lanes in a list of passages, and signals in an event log.
pub const GROUPS: usize = 1_000;
/// Passages and platoons listed in one answer.
pub const LISTED_VEHICLES: usize = 200_000;
/// Bins of all approaches together. A bin over 15 minutes counts as its quarter hours.
pub const PROGRESSION_BINS: usize = 200_000;
pub const APPROACHES: usize = 4_000;
/// The approaches of one timing plan, each of which is tried as the source of every other.
pub const COORDINATED_APPROACHES: usize = 400;
/// The events that are kept of logs which are read in pieces: colours, and advance detectors' pulses.
pub const KEPT_EVENTS: usize = 100_000_000;
pub const DETECTORS: usize = 50_000;
/// Count sheets: the cells of one file, and the sheets, tables, rows and junctions of all.
pub const COUNT_CELLS: usize = 1_000_000;
pub const COUNT_SHEETS: usize = 1_000;
pub const COUNT_TABLES: usize = 2_000;
pub const COUNT_ROWS: usize = 200_000;
pub const COUNTED_JUNCTIONS: usize = 200;
/// One movement's vehicles in a cell, and its flow in veh/h.
pub const COUNTED_VEHICLES: f64 = 20_000.0;
/// Downstream sites times the square of a profile's steps, in a fit.
pub const FIT_WORK: usize = 4_000_000;
/// Pairs of α and β times the square of the cycle's steps, in a sweep.
pub const SWEEP_WORK: usize = 250_000_000;

/// The vehicles that a simulation could hold at once, times its steps.
pub const VEHICLE_STEPS: usize = 2_000_000_000;
/// What a simulation's answer could hold.
pub const TRAJECTORY_SAMPLES: usize = 1_000_000;
pub const SIMULATED_PASSAGES: usize = 500_000;
pub const DETECTOR_BINS: usize = 200_000;
