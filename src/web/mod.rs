//! The page and its workers. The page only draws: whatever takes time or memory runs in a worker.

mod analyze;
mod browser;
mod build;
mod link;
mod live;
mod maps;
mod overview;
mod port;
mod shell;
mod state;
mod storage;
mod store;
mod time_text;
mod widgets;
mod words;

/// The `main` of each wasm binary.
pub mod entry {
    pub use super::port::run as port;
    pub use super::shell::run as app;

    pub use super::store::run as store;

    pub use super::maps::worker::run as maps;
}

#[cfg(test)]
wasm_bindgen_test::wasm_bindgen_test_configure!(run_in_browser);
