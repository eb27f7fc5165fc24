//! Finds Modbus RTU, ASCII and TCP frames in logs, dumps and captures, names their values from a
//! register map, and explains what is wrong.

// The command and the page each use a part of the core. Only a build with both can tell what is dead.
#![cfg_attr(not(all(feature = "cli", feature = "web")), allow(dead_code, unused_imports))]

mod analysis;
mod bus;
mod capture;
mod charset;
mod compose;
mod export;
mod findings;
mod framing;
mod hex;
mod input;
mod map;
mod markdown;
mod plot;
mod protocol;
mod spreadsheet;
mod time;
#[cfg(all(feature = "web", target_arch = "wasm32"))]
mod web;
mod words;

#[cfg(all(feature = "web", target_arch = "wasm32"))]
#[doc(hidden)]
pub use web::entry;
