//! The worker that edits, imports and exports maps.

fn main() {
    #[cfg(target_arch = "wasm32")]
    modloupe::entry::maps();
}
