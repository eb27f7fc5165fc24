//! Downloading a part of the program when it is first needed. `parts.rs` says what each part holds.

use gloo::timers::future::TimeoutFuture;

const RETRY_MS: u32 = 3000;

/// Its text is worded as the end of a sentence.
#[derive(Debug, thiserror::Error)]
#[error("a part of the program could not be downloaded; check the connection, or reload the page")]
pub struct DownloadError;

#[cfg(feature = "split")]
impl From<wasm_split_helpers::SplitLoaderError> for DownloadError {
    fn from(_: wasm_split_helpers::SplitLoaderError) -> Self {
        Self
    }
}

/// Calls `load` until it succeeds. Only the first failure is reported.
pub async fn load_with_retry<T>(
    load: impl AsyncFn() -> Result<T, DownloadError>,
    report: impl FnOnce(DownloadError),
) -> T {
    let mut report = Some(report);
    loop {
        match (load().await, report.take()) {
            (Ok(part), _) => return part,
            (Err(error), Some(report)) => report(error),
            (Err(_), None) => {}
        }
        TimeoutFuture::new(RETRY_MS).await;
    }
}
