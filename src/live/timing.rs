//! The times that the user sets for a client.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::map::RegisterMap;

/// How long a client waits. A transport ignores the times that have no meaning for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Timing {
    /// From the request's last byte on the wire to the response's first.
    pub timeout: Duration,
    /// How long after a timeout nothing is sent, so that a late response cannot pass for the next one.
    /// `None` is as long again as the timeout.
    pub guard: Option<Duration>,
    /// The minimum time between the last byte received and a request. A serial line keeps t3.5 in any case.
    pub pause: Duration,
    /// On a serial line, the silence that ends a frame whose length and checksum did not end it.
    pub silence: Duration,
    /// The time that devices get to act on a broadcast.
    pub broadcast_delay: Duration,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            timeout: Duration::from_secs(1),
            guard: None,
            pause: Duration::ZERO,
            silence: Duration::from_millis(50),
            broadcast_delay: Duration::from_millis(200),
        }
    }
}

impl Timing {
    pub fn guard_time(self) -> Duration {
        self.guard.unwrap_or(self.timeout)
    }

    /// Returns these times, made longer where a device's map asks for that. Its pause is kept before every
    /// request, since on a shared line a device receives the others' traffic too.
    pub(super) fn stretched_for(self, map: &RegisterMap) -> Self {
        let profile = map.device_profile();
        let millis = |millis: Option<u32>| Duration::from_millis(millis.unwrap_or(0).into());
        Self {
            pause: self.pause.max(millis(profile.pause_ms)),
            broadcast_delay: self.broadcast_delay.max(millis(profile.broadcast_ms)),
            guard: Some(self.guard_time().max(millis(profile.reply_ms).saturating_sub(self.timeout))),
            ..self
        }
    }
}
