//! Taking part in a serial line: as its master, as a listener, or as a device.
//!
//! Everything here is a state machine with no clock and no port. `handle_*` takes input, `poll_*`
//! gives output, and the time is an argument.

mod client;
mod hearing;
mod line;
mod node;
mod poller;
mod register_cache;
mod scanner;
mod simulator;
mod statistics;
mod transaction;
mod virtual_line;
mod writer;

pub use client::Client;
pub use line::{DataBits, LineSettings, SerialMode, StopBits, Timing};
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
pub use writer::{
    Delivery, NewValue, PointWrite, ReadBack, WriteCommand, WriteProposal, WriteReport, WriteStage, WriteTicket,
};

pub use crate::map::Parity;

// TEMPORARY ALIAS, all that follows.
pub use self::{
    BusNode as Station, Client as Master, LineLoad as Load, PointWrite as PointOrder, PollSchedule as Schedule,
    PollTarget as Target, ReadableRange as Readable, ScanAdvice as Advice, SerialMode as Mode,
    SimulatorActivity as Activity, TransactionFailure as Failure, UnitRequest as Query, UnitStatistics as Tally,
    ValueCondition as Condition, ValueTrend as Trend, WriteCommand as Order, WriteProposal as Proposal,
    WriteReport as Report, WriteStage as Stage, WriteTicket as Ticket,
};
