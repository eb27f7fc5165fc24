//! The worker that has the serial port.

fn main() {
    #[cfg(target_arch = "wasm32")]
    modloupe::entry::port();
}
