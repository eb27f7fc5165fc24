//! The page and its workers. The page only draws: whatever takes time or memory runs in a worker.

mod analyze;
mod browser;
mod build;
mod context;
mod examples;
mod frames;
mod lazy_screen;
mod line_fields;
mod live;
mod map_chooser;
mod maps;
mod messaging;
mod overview;
mod part_loading;
mod parts;
mod persistence;
mod port;
mod shell;
mod state;
mod storage;
mod store;
mod time_text;
mod widgets;

use wasm_bindgen_futures::spawn_local;

use self::messaging::WorkerProtocol;

/// The page and its workers are one program, so that the code that they share is downloaded once.
pub fn main() {
    match messaging::worker_name().as_deref() {
        None => shell::run(),
        Some(store::StoreProtocol::NAME) => store::run(|| Box::pin(parts::store_tools())),
        Some(port::PortProtocol::NAME) => download_and_run(|workers| workers.port),
        Some(_) => download_and_run(|workers| workers.maps),
    }
}

fn download_and_run(pick: fn(&parts::Workers) -> fn()) {
    spawn_local(async move {
        match parts::workers().await {
            Ok(workers) => pick(workers)(),
            Err(error) => messaging::report_failure(&error.to_string()),
        }
    });
}

#[cfg(test)]
wasm_bindgen_test::wasm_bindgen_test_configure!(run_in_browser);
