//! The page's three workers: the store, the serial port and the map tools.

fn main() {
    #[cfg(target_arch = "wasm32")]
    modloupe::entry::workers();
}
