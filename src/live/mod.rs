//! Taking part in a bus: as its client (master), as a listener, or as simulated devices.
//!
//! Everything here is a state machine with no clock and no port. `handle_*` takes input, `poll_*` returns
//! output, and the time is an argument. A program drives a [`Session`]; `docs/client.md` describes the layers
//! under it.

mod client;
mod node;
mod poller;
mod register_cache;
mod scanner;
mod session;
mod simulator;
mod statistics;
mod timing;
mod transaction;
mod transport;
mod writer;

pub use poller::{
    CHARTED_SAMPLES, MAX_CHARTED, PlainRange, PointKey, PollSchedule, PollTarget, PolledPointId, PolledValue,
    Recording, SHARED_SAMPLES, TargetState, ValueCondition, ValueTrend,
};
pub use scanner::{AddressPlan, FoundUnit, ReadableRange, ScanAdvice, ScanPlan, ScanProgress, UnitPlan};
pub use session::{
    BusRole, ConnectionConfig, PortAccess, PortCommand, PortId, PortPresence, PortSearch, Session, TrafficMeter,
    TrafficRecord,
};
pub use simulator::SimulatorActivity;
pub use statistics::UnitStatistics;
pub use timing::Timing;
pub use transaction::{TransactionFailure, UnitRequest};
pub use transport::{DataBits, LineSettings, SerialMode, StopBits, TransportConfig};
pub use writer::{
    Delivery, NewValue, PointWrite, ReadBack, WriteCommand, WriteProposal, WriteReport, WriteStage, WriteTicket,
};

use self::client::Client;
use self::node::BusNode;
use self::scanner::Scanner;
use self::simulator::Simulator;
use self::transaction::{CompletedTransaction, TransactionEvent, TransactionManager, TransactionOutcome};
pub use crate::map::Parity;
