//! The parts of the program that a first paste does not need.
//!
//! Each part is a table of function pointers. With the feature `split`, the code that can be reached only
//! through one table goes into a file of its own, which is downloaded when the table is first asked for.
//! Do not call those functions from anywhere else: it would work, but would add them to the first download.

use yew::prelude::*;

use super::build::BuildTab;
use super::lazy_screen::Screens;
use super::live::LiveTab;
use super::maps::{self, MakePoint, MapsTab};
use super::overview::OverviewPane;
use super::part_loading::DownloadError;
use super::port;
use super::store::{self, StoreTools};

/// The entry points of the workers other than the store.
pub struct Workers {
    pub port: fn(),
    pub maps: fn(),
}

macro_rules! part {
    ($name:ident = $table:ident $fields:tt) => {
        #[cfg(feature = "split")]
        #[wasm_split_helpers::wasm_split($name, fallible)]
        pub fn $name() -> Result<&'static $table, DownloadError> {
            Ok(&$table $fields)
        }

        #[cfg(not(feature = "split"))]
        pub async fn $name() -> Result<&'static $table, DownloadError> {
            Ok(&$table $fields)
        }
    };
}

part!(
    screens = Screens {
        live: || html! { <LiveTab /> },
        maps: || html! { <MapsTab /> },
        build: || html! { <BuildTab /> },
        overview: |source| html! { <OverviewPane key={source as u8} {source} /> },
        make_point: |proposal, onclose| html! { <MakePoint {proposal} {onclose} /> },
    }
);

part!(workers = Workers { port: port::run, maps: maps::worker::run });

part!(store_tools = StoreTools { handler: store::tool_handler });
