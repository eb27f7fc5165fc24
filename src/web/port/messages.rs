//! What the page and the port worker say to each other.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::form::WriteOptions;
use crate::live::{
    BusRole, LineSettings, NewValue, PlainRange, PointKey, PollSchedule, PolledPointId, PolledValue, PortId,
    PortPresence, ScanPlan, ScanProgress, SimulatorActivity, TargetState, Timing, TrafficMeter, UnitRequest,
    UnitStatistics, ValueTrend, WriteStage, WriteTicket,
};
use crate::protocol::{Function, UnitId};
use crate::web::messaging::{ReplyHandle, WorkerProtocol};
use crate::web::store::{LiveInput, PackedMap};

/// The most rows of values in one [`Snapshot`].
pub const MAX_SNAPSHOT_ROWS: usize = 500;

pub struct PortProtocol;

impl WorkerProtocol for PortProtocol {
    const NAME: &'static str = "port";
    type Request = PortRequest;
    type Event = PortEvent;
}

#[derive(Serialize, Deserialize)]
pub enum PortRequest {
    /// Looks again which adapters the user has granted.
    ListPorts,
    /// The same, with the adapters as an answer, in the order in which the browser lists them.
    AskPorts(ReplyHandle<Vec<PortInfo>>),
    /// Opens an adapter without a writer and closes it at once, to find out whether it is free.
    ProbePort(SerialPortConfig, ReplyHandle<Result<(), OpenError>>),
    Configure(PollSetup),
    /// Clears the values and the frames if they came through another port.
    Connect(SerialPortConfig),
    /// The user says that this adapter is on the line of the last one, so that nothing need be cleared.
    SameLine(PortId),
    Disconnect,
    SetPolling(bool),
    AllowWriting(bool),
    Write(WriteRequest),
    Scan(ScanPlan, Timing),
    StopScan,
    Chart(PolledPointId, bool),
    ClearStatistics,
    Ask(PortQuestion),
}

#[derive(Serialize, Deserialize)]
pub enum WriteRequest {
    Point {
        row: PolledPointId,
        value: NewValue,
        function: Option<Function>,
    },
    Frame(UnitRequest),
    Confirm(WriteTicket),
    /// Stops the write unless it has been sent. Either way its stage then comes to an end.
    Withdraw,
    Dismiss,
}

/// Requests that change nothing.
#[derive(Serialize, Deserialize)]
pub enum PortQuestion {
    Snapshot {
        filter: String,
        reply: ReplyHandle<Snapshot>,
    },
    Trends {
        span: Option<Duration>,
        reply: ReplyHandle<Vec<ValueTrend>>,
    },
    /// All the points of a target's map.
    Points {
        target: usize,
        reply: ReplyHandle<Vec<PointKey>>,
    },
    Form {
        row: PolledPointId,
        reply: ReplyHandle<Option<WriteOptions>>,
    },
    /// The CSV comes as a `Blob`, attached.
    Recording {
        charted_only: bool,
        reply: ReplyHandle<()>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum PortEvent {
    State(PortState),
    Traffic(Vec<LiveInput>),
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct PollSetup {
    pub timing: Timing,
    pub schedule: PollSchedule,
    pub devices: Vec<(UnitId, PollSubject)>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum PollSubject {
    /// With the points to poll, unless that is all of them.
    Map(PackedMap, Option<Vec<PointKey>>),
    Range(PlainRange),
}

/// What the page asks to be connected to, and how.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SerialPortConfig {
    pub port: PortId,
    pub line: LineSettings,
    pub role: BusRole,
    /// Set each time the port is opened.
    pub signals: ControlSignals,
}

/// The levels of a port's two control outputs. `true` is high (asserted).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ControlSignals {
    pub rts: bool,
    pub dtr: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PortInfo {
    pub id: PortId,
    /// The vendor's and the product's id. Adapters of one make share them.
    pub usb: Option<(u16, u16)>,
}

/// Sent whenever it changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct PortState {
    /// `None` until they have been listed.
    pub ports: Option<Vec<PortInfo>>,
    /// The browser offers no Web Serial to workers, even if it does to the page.
    pub lacks_serial: bool,
    pub connection: Option<(SerialPortConfig, PortPresence)>,
    /// The levels on an open adapter. They differ from the wanted ones if it refused to lower a signal.
    pub signals: Option<ControlSignals>,
    /// Why the last attempt to connect failed.
    pub error: Option<OpenError>,
    /// The port that the values and the traffic came through.
    pub last_port: Option<PortId>,
    /// There is no connection, and values of the last one are still there.
    pub has_old_values: bool,
    pub polling: bool,
    pub scanning: bool,
    pub writing_allowed: bool,
    pub write: Option<WriteStage>,
}

impl PortState {
    pub fn is_simulated(&self) -> bool {
        self.last_port == Some(PortId::Simulated)
    }
}

/// All that changes from moment to moment.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Snapshot {
    pub rows: Vec<PolledValue>,
    /// How many rows pass the filter.
    pub matching: usize,
    pub charted: usize,
    pub targets: Vec<TargetState>,
    pub statistics: Vec<(UnitId, UnitStatistics)>,
    pub meter: TrafficMeter,
    /// Other traffic or noise leaves no gap to send in.
    pub crowded_out: bool,
    /// The present scan, or the last.
    pub scan: Option<ScanProgress>,
    /// While answering as simulated devices.
    pub activity: Option<SimulatorActivity>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum OpenError {
    /// Browsers give one error for a port that is busy, that the user may not open, or whose driver
    /// refuses the settings.
    Unavailable,
    Forbidden,
    Missing,
    Other(String),
}

impl fmt::Display for OpenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Unavailable => {
                "The port could not be opened. Close any other program or tab that uses it. On Linux, your user must \
                 be in the port's group (dialout or uucp). The adapter may also not take these line settings."
            }
            Self::Forbidden => {
                "The browser does not let this page use serial ports. Allow them in the site's settings, open the \
                 page in a tab of its own, or ask whoever manages this browser."
            }
            Self::Missing => "That adapter is no longer there. Plug it in, or choose another.",
            Self::Other(reason) => return write!(f, "The port could not be opened: {reason}"),
        })
    }
}
