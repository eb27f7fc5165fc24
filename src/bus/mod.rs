//! Taking part in a serial line: as its master, as a listener, or as a device.
//!
//! Everything here is a state machine with no clock and no port. `handle_*` takes input, `poll_*`
//! gives output, and the time is an argument.

mod hearing;
mod line;
mod master;
mod node;
mod poller;
mod register_cache;
mod scanner;
mod simulator;
mod statistics;
mod transaction;
mod virtual_line;
mod writer;

pub use line::{DataBits, LineSettings, SerialMode, StopBits, Timing};
pub use master::Client;
pub use node::BusNode;
pub use poller::{
    CHARTED_SAMPLES, MAX_CHARTED, PlainRange, PointKey, PollSchedule, PollTarget, Recording, RowId, SHARED_SAMPLES,
    TargetState, ValueCondition, ValueRow, ValueTrend,
};
pub use scanner::{AddressPlan, FoundUnit, ReadableRange, ScanAdvice, ScanPlan, ScanProgress, Scanner, UnitPlan};
pub use simulator::{Simulator, SimulatorActivity};
pub use statistics::{LineLoad, UnitStatistics};
pub use transaction::{
    CompletedTransaction, TransactionEvent, TransactionFailure, TransactionManager, TransactionOutcome, UnitRequest,
};
pub use virtual_line::VirtualLine;
pub use writer::{Delivery, NewValue, Order, PointOrder, Proposal, ReadBack, Report, Stage, Ticket};

pub use crate::map::Parity;

// TEMPORARY ALIAS, all that follows.
mod registers {
    pub use super::register_cache::RegisterCache as Registers;
}
pub use self::{
    BusNode as Station, Client as Master, CompletedTransaction as Completion, LineLoad as Load,
    PollSchedule as Schedule, PollTarget as Target, ReadableRange as Readable, ScanAdvice as Advice,
    SerialMode as Mode, SimulatorActivity as Activity, TransactionFailure as Failure, TransactionOutcome as Outcome,
    UnitRequest as Query, UnitStatistics as Tally, ValueCondition as Condition, ValueTrend as Trend,
};
