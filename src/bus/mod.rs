//! Taking part in a serial line: as its master, as a listener, or as a device.
//!
//! Everything here is a state machine with no clock and no port. `handle_*` takes input, `poll_*`
//! gives output, and the time is an argument.

mod line;
mod link;
mod scanner;
mod simulator;
mod station;

pub use line::{DataBits, LineSettings, Mode, Parity, StopBits, Timing};
pub use link::{Completion, Event, Failure, Link, Outcome, Query};
pub use scanner::{AddressPlan, Advice, FoundUnit, Readable, ScanPlan, ScanProgress, Scanner, UnitPlan};
pub use simulator::{Activity, Simulator};
pub use station::Station;
