//! Register maps: what a device's addresses mean, and which requests the device accepts.
//!
//! A [`Definition`] is plain data that a file, an importer or the editor fills in. Checking it yields a
//! [`RegisterMap`], which turns blocks of registers into [`PointValue`]s and values into [`EncodedWrite`]s.

pub mod aids;
mod check;
mod data_type;
mod decimal;
mod definition;
mod describe;
mod device_profile;
mod encode;
mod estimator;
#[cfg(feature = "import")]
pub mod export;
mod file;
mod form;
#[cfg(feature = "import")]
pub mod import;
pub mod library;
mod maps;
mod number;
mod point;
mod point_value;
mod register_map;
mod scaling;
mod search;
mod status;
#[cfg(test)]
mod tests;
mod text;
mod tidy;

pub use check::{MAX_POINTS, MapProblem};
pub use data_type::{BitField, DataType, Packing, WordOrder};
pub use definition::{Definition, MemoryLayout, Reserved, Setting};
pub use device_profile::{DeviceProfile, Gaps, Parity, Serial, WriteGroup};
pub use encode::{EncodeError, EncodedWrite, ValueInput};
pub use estimator::{Estimate, ValueEstimator};
pub use file::{FileError, LocatedProblem, MAX_FILE_LEN, MapDocument, parse};
pub use form::PointForm;
pub use maps::{MapScope, Maps};
pub use number::Number;
pub use point::{Label, Meaning, Permission, Point, ScaleFrom, ScaleRule, ScaleSource};
pub use point_value::{DecodedValue, Memory, Missing, NoMemory, PointValue};
pub use register_map::RegisterMap;
pub use search::MatchReason;
pub use status::{Quality, Status, StatusCode, StatusKind, StatusRegister};
