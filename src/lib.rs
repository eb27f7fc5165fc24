//! Finds Modbus RTU, ASCII and TCP frames in logs, dumps and captures, names their values from a
//! register map, and explains what is wrong.
//!
//! ```
//! use modloupe::{Options, RegisterMap};
//!
//! let log = "Tx 10 03 08 CA 00 02 E5 14
//!            Rx 10 03 04 7E D0 41 C9 12 E5";
//! let decoded = modloupe::decode(log, &Options::new().map(RegisterMap::bundled("owen-pvt110")?))?;
//!
//! let reply = decoded.row(1).unwrap();
//! assert_eq!(reply.request(), Some(0));
//! assert_eq!(reply.values()[0].name(), "Temperature");
//! assert_eq!(reply.values()[0].text(), "25.19 °C");
//! # Ok::<(), modloupe::Error>(())
//! ```
//!
//! The default feature, `cli`, builds the command; a library user can switch it off.

// The command and the page each use a part of the core. Only a build with both can tell what is dead.
#![cfg_attr(not(all(feature = "cli", feature = "web")), allow(dead_code, unused_imports))]

mod analysis;
mod api;
mod capture;
mod charset;
mod chunk;
#[cfg(feature = "cli")]
mod cli;
mod compose;
mod export;
mod findings;
mod framing;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod hex;
mod input;
mod live;
mod map;
mod markdown;
mod plot;
mod protocol;
mod report;
mod saved;
mod sort;
mod spreadsheet;
mod time;
#[cfg(all(feature = "web", target_arch = "wasm32"))]
mod web;
mod with_json;
mod words;

pub use analysis::{Field, Finding, Row, Value};
pub use api::{Decoded, Error, ErrorKind, Options, RegisterMap, decode, decode_from};
pub use findings::Severity;
pub use framing::Kind;
pub use protocol::{Checksum, Direction, Framing};

// The entry points of this package's own binaries. They are no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as run_command;
#[cfg(all(feature = "web", target_arch = "wasm32"))]
#[doc(hidden)]
pub use web::main as run_page;
