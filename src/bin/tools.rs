//! The worker that has the serial port, and the one that edits, imports and exports maps.

fn main() {
    #[cfg(target_arch = "wasm32")]
    modloupe::entry::tools();
}
