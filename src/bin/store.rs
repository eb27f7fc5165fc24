//! The worker that reads input and holds the frames.

fn main() {
    #[cfg(target_arch = "wasm32")]
    modloupe::entry::store();
}
