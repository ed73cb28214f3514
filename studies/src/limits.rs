//! Bounds on a study. Each is far above real use, and is checked before any work is done.

pub const FILE_BYTES: usize = 1 << 20;
pub const TABLE_BYTES: usize = 1 << 27;
pub const TABLES: usize = 100;
/// The points of a table that uses parameters. Each is a switch while those vary.
pub const PARAMETRIC_POINTS: usize = 100;
pub const NAME_LENGTH: usize = 100;
/// Parentheses, signs and powers inside one another. This bounds the parser's recursion.
pub const NESTING: usize = 100;
/// States, variables, outputs or columns of directions.
pub const DIMENSION: usize = 1_000;
/// The equilibrium of a plant costs the cube of this.
pub const PLANT_STATES: usize = 100;
/// Those of a loop under the Newton scheme, which has about their square in all.
pub const NEWTON_STATES: usize = 12;
pub const POINTS: usize = 10_000;
/// The derivatives of a `[function]` study over all its points, or the samples of a scan over all its values.
pub const REPORTED_NUMBERS: usize = 10_000_000;
/// Values of `eps` or `omega`.
pub const SWEEP: usize = 1_000;
pub const RESETS: usize = 100;
/// The parameters that a printed formula may keep by name. Any others have their values in it.
pub const SYMBOLS: usize = 16;
pub const HARMONIC: u64 = 10_000;
/// Every whole number up to this is an `f64`.
pub const SEED: u64 = 1 << 53;
pub const STEPS: u64 = 10_000_000_000;
/// Periods of the fastest forcing in a run that is simulated.
pub const PERIODS: f64 = 1e8;
/// The values of a scan, and of the `levels` of a sweep.
pub const SCAN_VALUES: usize = 10_000;
pub const LEVELS: usize = 8;
pub const MEASURES: usize = 32;
pub const LABEL_LENGTH: usize = 200;
/// The base frequencies of a system. The search for relations among them is quadratic.
pub const FREQUENCIES: usize = 256;
