//! Register maps: what a device's addresses mean, and how the device likes to be asked.
//!
//! A [`Definition`] is plain data that a file, an importer or the editor fills in. Checking it gives
//! a [`RegisterMap`], which turns blocks of registers into [`Reading`]s and values into [`Write`]s.

pub mod aids;
mod check;
mod data_type;
mod decimal;
mod definition;
mod describe;
mod encode;
#[cfg(feature = "import")]
pub mod export;
mod file;
mod form;
mod gauge;
mod habits;
#[cfg(feature = "import")]
pub mod import;
pub mod library;
mod maps;
mod number;
mod point;
mod reading;
mod register_map;
mod scaling;
mod search;
mod status;
#[cfg(test)]
mod tests;
mod text;
mod tidy;

pub use check::{MAX_POINTS, Problem};
pub use data_type::{BitField, DataType, Order, Packing};
pub use definition::{Definition, Layout, Reserved, Setting};
pub use encode::{EncodeError, Input, Write};
pub use file::{Document, FileError, MAX_FILE_LEN, Remark, parse};
pub use form::PointForm;
pub use gauge::{Estimate, Gauge};
pub use habits::{Gaps, Habits, Parity, Serial, WriteGroup};
pub use maps::{MapScope, Maps};
pub use number::Number;
pub use point::{Label, Meaning, Permission, Point, ScaleFrom, ScaleRule, ScaleSource};
pub use reading::{Memory, Missing, NoMemory, Reading, Value};
pub use register_map::RegisterMap;
pub use search::Match;
pub use status::{Quality, Status, StatusCode, StatusKind, StatusRegister};
