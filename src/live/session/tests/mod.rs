//! A session with an I/O loop and a device in memory, on a virtual clock.

mod connecting;
mod scanning;
mod tcp;
mod traffic;

use std::collections::VecDeque;
use std::time::Duration;

use super::*;
use crate::live::{
    BusNode, LineSettings, NewValue, PlainRange, PointWrite, Simulator, WriteCommand, WriteProposal, WriteStage,
};
use crate::map::{DataType, WordOrder};
use crate::protocol::{Table, UnitId};

const PORT: PortId = PortId::Adapter(1);
const SECOND: Duration = Duration::from_secs(1);

const fn millis(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn serial() -> TransportConfig {
    LineSettings::default().into()
}

/// One holding register of a unit.
fn register(unit: u8, address: u16) -> PollTarget {
    let range =
        PlainRange { table: Table::Holding, address, count: 1, data_type: DataType::U16, order: WordOrder::Abcd };
    PollTarget { unit: UnitId(unit), map: range.to_map().unwrap(), points: None }
}

type DelayedPieces = Vec<(Duration, Vec<u8>)>;

struct TestLoop {
    session: Session,
    now: Timestamp,
    transport: TransportConfig,
    /// It understands only `transport`.
    device: Simulator,
    /// Cuts each of its responses into pieces, and gives each piece a delay. The pieces stay in order.
    deliver: Box<dyn FnMut(Vec<u8>) -> DelayedPieces>,
    arriving: VecDeque<(Timestamp, Vec<u8>)>,
    open: Option<TransportConfig>,
    refuses: fn(TransportConfig) -> bool,
    search_result: PortSearch,
    commands: Vec<PortCommand>,
    /// The function of each frame that was written.
    written: Vec<u8>,
    traffic: Vec<TrafficRecord>,
}

impl TestLoop {
    /// Not yet connected. The timeout and the polling interval are 100 ms.
    fn new(transport: TransportConfig, targets: &[PollTarget]) -> Self {
        let now = Timestamp::from_millis(1_800_000_000_000.0);
        let mut session = Session::new(now);
        session.configure(now, Self::timing(), PollSchedule { interval: millis(100), retries: 0 }, targets.to_vec());
        Self {
            session,
            now,
            transport,
            device: Simulator::of_targets(targets, transport, now),
            deliver: Box::new(|bytes| vec![(millis(20), bytes)]),
            arriving: VecDeque::new(),
            open: None,
            refuses: |_| false,
            search_result: PortSearch::Absent,
            commands: Vec::new(),
            written: Vec::new(),
            traffic: Vec::new(),
        }
    }

    fn timing() -> Timing {
        Timing { timeout: millis(100), ..Timing::default() }
    }

    /// Has polled one register of unit 1 on a serial line for a second.
    fn polling() -> Self {
        let mut test = Self::new(serial(), &[register(1, 0)]);
        test.connect(PORT, BusRole::Master);
        test.session.set_polling(true);
        test.run(SECOND);
        assert!(test.value().is_some());
        test
    }

    fn connect(&mut self, port: PortId, role: BusRole) {
        self.session.connect(self.now, ConnectionConfig { port, transport: self.transport, role });
        self.obey();
    }

    fn obey(&mut self) {
        while let Some(command) = self.session.poll_command(self.now) {
            self.commands.push(command);
            assert_eq!(self.open.is_some(), command == PortCommand::Close, "{command:?}");
            match command {
                PortCommand::Open { transport, .. } if (self.refuses)(transport) => {
                    self.session.handle_open_failed(self.now)
                }
                PortCommand::Open { transport, .. } => {
                    self.open = Some(transport);
                    self.session.handle_opened(self.now);
                }
                PortCommand::Close => self.open = None,
                PortCommand::Search(_) => self.session.handle_search(self.now, self.search_result),
            }
        }
    }

    fn run(&mut self, duration: Duration) {
        let end = self.now + duration;
        let mut turns_at_this_time = 0;
        while self.now < end {
            self.obey();
            self.traffic.extend(self.session.poll_traffic(self.now).into_iter().flatten());
            let arrival = self.arriving.front().map(|(arrival, _)| *arrival);
            let times =
                [arrival, self.device.poll_timeout(), self.session.poll_timeout(), self.session.poll_chore_timeout()];
            let next = times.into_iter().flatten().fold(end, Timestamp::min).max(self.now);
            turns_at_this_time = if next == self.now { turns_at_this_time + 1 } else { 0 };
            assert!(turns_at_this_time < 1000, "the loop would spin");
            self.now = next;
            self.turn();
        }
    }

    fn turn(&mut self) {
        if let Some(response) = self.device.poll_transmit(self.now) {
            for (delay, piece) in (self.deliver)(response) {
                let earliest = self.arriving.back().map_or(self.now, |(arrival, _)| *arrival);
                self.arriving.push_back((earliest.max(self.now + delay), piece));
            }
        }
        if let Some((_, bytes)) = self.arriving.pop_front_if(|(arrival, _)| *arrival <= self.now) {
            self.session.handle_bytes(self.now, bytes);
        } else if self.session.poll_timeout().is_some_and(|due| due <= self.now)
            && let Some(bytes) = self.session.poll_transmit(self.now)
        {
            let function_offset = match self.transport {
                TransportConfig::Serial(_) => 1,
                TransportConfig::Tcp => 7,
            };
            self.written.push(bytes[function_offset]);
            if self.open.unwrap() == self.transport {
                self.device.handle_bytes(self.now, &bytes);
            }
        }
    }

    fn run_until(&mut self, condition: impl Fn(&Self) -> bool) {
        let deadline = self.now + SECOND * 600;
        while !condition(self) {
            assert!(self.now < deadline, "it never happened");
            self.run(millis(1));
        }
    }

    fn presence(&self) -> Option<PortPresence> {
        self.session.connection().map(|(_, presence)| presence)
    }

    fn value(&self) -> Option<String> {
        self.session.client().poller().latest().next().map(|(.., text)| text.to_owned())
    }

    /// Prepares a write to a point, and confirms it.
    fn start_write(&mut self, target: usize, index: usize, typed: &str) -> WriteProposal {
        let PollTarget { unit, map, .. } = self.session.targets()[target].clone();
        let write = PointWrite { unit, map, index, value: NewValue::Typed(typed.to_owned()), function: None };
        self.session.client_mut().allow_writing(true);
        self.session.client_mut().prepare_write(WriteCommand::Point(write));
        self.run_until(|test| test.session.client().write_stage() != Some(WriteStage::Preparing));
        let Some(WriteStage::Proposed(proposal)) = self.session.client().write_stage() else { panic!() };
        self.session.client_mut().confirm_write(self.now, proposal.ticket);
        proposal
    }

    /// The events of the traffic, up to now.
    fn events(&mut self) -> Vec<EventKind> {
        self.run(millis(300));
        let kind = |record: &TrafficRecord| match record {
            TrafficRecord::Event { kind, .. } => Some(*kind),
            _ => None,
        };
        self.traffic.iter().filter_map(kind).collect()
    }
}
