//! The write guard: prepare, show, confirm, send once, read back.

mod command;
mod reads;
mod stage;

pub use command::{NewValue, PointWrite, WriteCommand};
pub use stage::{Delivery, ReadBack, WriteProposal, WriteReport, WriteStage, WriteTicket};

use self::command::PreparedWrite;
use self::reads::PointReads;
use super::{CompletedTransaction, TransactionOutcome, UnitRequest};
use crate::map::{EncodeError, NoMemory};
use crate::protocol::MAX_PDU_LEN;
use crate::time::Timestamp;

const SWITCHED_OFF: &str = "writing is switched off";

enum WriteStep {
    /// Reading what the write depends on or replaces.
    Preparing,
    Proposed(PreparedWrite, WriteTicket),
    /// What the write depends on is read once more, since the user may have taken a while. Then it is sent,
    /// unless the time has passed by which the user would expect it to be.
    Confirmed {
        write: PreparedWrite,
        expires: Timestamp,
    },
    Sent(PreparedWrite),
    ReadingBack(PreparedWrite, Delivery),
    Ended(WriteStage),
}

struct WriteJob {
    command: WriteCommand,
    /// Whether every device obeys the command's unit id.
    is_broadcast: bool,
    step: WriteStep,
    /// The reads of the present step, or of the last step that had any.
    reads: PointReads,
}

/// The only way for a request other than the poller's and the scanner's reads to reach a device.
///
/// It holds one command at a time. Its owner sends what [`Self::next_request`] returns, and passes every
/// completed transaction to [`Self::handle`]. It promises that:
///
/// - while it is switched off it sends nothing, and each connection starts with it switched off;
/// - a command is sent only after [`Self::confirm`] with the ticket of the proposal that showed its bytes;
/// - a command is sent at most once, whatever comes back;
/// - bytes that depend on the device's registers are sent only if a fresh read gives the same bytes again.
#[derive(Default)]
pub struct Writer {
    enabled: bool,
    job: Option<WriteJob>,
    last_ticket: WriteTicket,
    /// Whether the open transaction is the job's.
    owns_transaction: bool,
}

impl Writer {
    pub fn is_enabled(&self) -> bool {
        self.enabled
    }

    /// Switching off stops whatever has not been sent yet.
    pub fn set_enabled(&mut self, enabled: bool) {
        self.enabled = enabled;
        if !enabled {
            self.stop_unsent(SWITCHED_OFF);
        }
    }

    /// The connection has ended. The next one starts with writing off and nothing left to send.
    pub fn interrupt(&mut self) {
        self.stop_unsent("the connection ended");
        self.enabled = false;
        self.owns_transaction = false;
        let Some(job) = &mut self.job else { return };
        match &job.step {
            WriteStep::Sent(_) => job.finish(Delivery::Interrupted, None),
            WriteStep::ReadingBack(_, delivery) => job.finish(delivery.clone(), Some(ReadBack::Failed)),
            _ => {}
        }
    }

    /// Replaces any earlier command. Until [`Self::confirm`], only reads are sent for it. `is_broadcast` says
    /// whether every device obeys its unit id, so that there is no one device to read.
    pub fn prepare(&mut self, command: WriteCommand, is_broadcast: bool) {
        let step = match &command {
            _ if !self.enabled => refusal(SWITCHED_OFF),
            WriteCommand::Frame(request) if !(1..=MAX_PDU_LEN).contains(&request.pdu.len()) => {
                refusal(format!("a request has 1 to {MAX_PDU_LEN} bytes after the unit, not {}", request.pdu.len()))
            }
            WriteCommand::Frame(_) => WriteStep::Preparing,
            WriteCommand::Point(write) => match write.encode(&NoMemory) {
                Err(EncodeError::Refused(reason)) => refusal(reason),
                Ok(_) | Err(EncodeError::Unread(_)) => WriteStep::Preparing,
            },
        };
        let mut job = WriteJob { command, is_broadcast, step, reads: PointReads::default() };
        job.start_reads(PointReads::before);
        self.job = Some(job);
        self.owns_transaction = false;
        self.propose_once_read();
    }

    /// Does nothing unless `ticket` is that of the proposal now open. A ticket can be used only once.
    pub fn confirm(&mut self, ticket: WriteTicket, expires: Timestamp) {
        let Some(job) = &mut self.job else { return };
        let WriteStep::Proposed(write, open) = &job.step else { return };
        if *open == ticket {
            let write = write.clone();
            if write.depends_on_device {
                job.start_reads(PointReads::before);
            }
            job.step = WriteStep::Confirmed { write, expires };
        }
    }

    /// Stops a command that has not been sent. One that has been sent goes on to its report.
    pub fn withdraw(&mut self) {
        self.stop_unsent("it was called off before it had the line");
    }

    pub fn dismiss(&mut self) {
        self.job = None;
        self.owns_transaction = false;
    }

    pub fn stage(&self) -> Option<WriteStage> {
        let job = self.job.as_ref()?;
        Some(match &job.step {
            WriteStep::Preparing => WriteStage::Preparing,
            WriteStep::Proposed(write, ticket) => WriteStage::Proposed(job.proposal(write, *ticket)),
            WriteStep::Confirmed { .. } | WriteStep::Sent(_) | WriteStep::ReadingBack(..) => WriteStage::Sending,
            WriteStep::Ended(stage) => stage.clone(),
        })
    }

    pub fn has_request(&self) -> bool {
        matches!(self.step(), Some(WriteStep::Preparing | WriteStep::Confirmed { .. } | WriteStep::ReadingBack(..)))
    }

    /// When a confirmed write that could not be sent is given up.
    pub fn expiry(&self) -> Option<Timestamp> {
        match self.step()? {
            WriteStep::Confirmed { expires, .. } => Some(*expires),
            _ => None,
        }
    }

    pub fn handle_timeout(&mut self, now: Timestamp) {
        if self.expiry().is_some_and(|expiry| expiry <= now) {
            self.stop_unsent("the line did not come free in time");
        }
    }

    /// Returns the next request, which the caller must send at once.
    pub fn next_request(&mut self) -> Option<UnitRequest> {
        let job = self.job.as_mut()?;
        let request = match (&job.step, job.reads.next()) {
            (WriteStep::Proposed(..) | WriteStep::Sent(_) | WriteStep::Ended(_), _) => return None,
            (WriteStep::Confirmed { write, .. }, None) => {
                let request = write.request.clone();
                job.step = WriteStep::Sent(write.clone());
                request
            }
            (_, read) => UnitRequest::read(job.command.unit(), read?),
        };
        self.owns_transaction = true;
        Some(request)
    }

    /// Takes the end of a transaction, and returns whether it was the writer's.
    pub fn handle(&mut self, ended: &CompletedTransaction, retries: u8) -> bool {
        let Some(job) = self.job.as_mut().filter(|_| std::mem::take(&mut self.owns_transaction)) else { return false };
        match &job.step {
            WriteStep::Sent(write) => job.take_delivery(write.clone(), ended),
            _ => job.take_read(ended, retries),
        }
        self.propose_once_read();
        true
    }

    /// Encodes the request once all that it depends on has been read. Unless the user has confirmed those very
    /// bytes, they become a new proposal.
    fn propose_once_read(&mut self) {
        let Some(job) = self.job.as_mut().filter(|job| job.reads.next().is_none()) else { return };
        let confirmed = match &job.step {
            WriteStep::Preparing => None,
            WriteStep::Confirmed { write, .. } => Some(&write.request),
            _ => return,
        };
        match job.encode() {
            Ok(write) if confirmed == Some(&write.request) => {}
            Ok(mut write) => {
                let changed = "Nothing was written: the device's registers changed meanwhile, and so did the frame.";
                write.warnings.extend(confirmed.map(|_| changed.to_owned()));
                self.last_ticket.0 += 1;
                job.step = WriteStep::Proposed(write, self.last_ticket);
            }
            Err(EncodeError::Unread(access)) => {
                job.step = refusal(format!("the frame depends on {access}, which could not be read"))
            }
            Err(EncodeError::Refused(reason)) => job.step = refusal(reason),
        }
    }

    fn step(&self) -> Option<&WriteStep> {
        self.job.as_ref().map(|job| &job.step)
    }

    fn stop_unsent(&mut self, reason: &str) {
        if let Some(job) = &mut self.job
            && matches!(job.step, WriteStep::Preparing | WriteStep::Proposed(..) | WriteStep::Confirmed { .. })
        {
            job.step = refusal(reason);
            self.owns_transaction = false;
        }
    }
}

fn refusal(reason: impl Into<String>) -> WriteStep {
    WriteStep::Ended(WriteStage::Refused(reason.into()))
}

impl WriteJob {
    /// The point that is written, if there is one device that can be asked about it.
    fn readable_point(&self) -> Option<&PointWrite> {
        match &self.command {
            WriteCommand::Point(write) if !self.is_broadcast => Some(write),
            _ => None,
        }
    }

    fn can_read_value(&self) -> bool {
        self.readable_point().is_some_and(|point| point.value_read().is_some())
    }

    fn start_reads(&mut self, reads: fn(&PointWrite) -> PointReads) {
        self.reads = self.readable_point().map(reads).unwrap_or_default();
    }

    fn encode(&self) -> Result<PreparedWrite, EncodeError> {
        if let Some(scale) = self.reads.changed_scale() {
            let reason = format!(
                "the scale in {scale} changed from one read to the next, so the device might take the value for another"
            );
            return Err(EncodeError::Refused(reason));
        }
        match &self.command {
            WriteCommand::Point(write) => write.encode(self.reads.memory()),
            WriteCommand::Frame(request) => Ok(PreparedWrite::of_frame(request.clone())),
        }
    }

    fn proposal(&self, write: &PreparedWrite, ticket: WriteTicket) -> WriteProposal {
        let before = self.readable_point().and_then(|point| self.reads.value(point));
        let mut warnings = write.warnings.clone();
        if self.is_broadcast {
            warnings.push("Unit 0 is a broadcast: every device on the line will obey it.".to_owned());
        }
        if self.can_read_value() && before.is_none() {
            warnings.push("The device did not give this point's present value.".to_owned());
        }
        WriteProposal {
            ticket,
            query: write.request.clone(),
            before: before.map(|shown| shown.text),
            after: write.expected.as_ref().map(|shown| shown.text.clone()),
            warnings,
        }
    }

    fn take_delivery(&mut self, write: PreparedWrite, ended: &CompletedTransaction) {
        let delivery = match (&ended.outcome, ended.exception()) {
            (_, Some(code)) if code.leaves_outcome_open() => Delivery::Exception(code),
            (_, Some(code)) => return self.finish(Delivery::Exception(code), None),
            (TransactionOutcome::Answered(pdu), _) => Delivery::Confirmed(pdu.clone()),
            (TransactionOutcome::NoReplyDue, _) => Delivery::NoReplyDue,
            (TransactionOutcome::Failed(failure), _) => Delivery::Unconfirmed(*failure),
        };
        if self.can_read_value() {
            self.start_reads(PointReads::after);
            self.step = WriteStep::ReadingBack(write, delivery);
        } else {
            self.finish(delivery, None);
        }
    }

    fn take_read(&mut self, ended: &CompletedTransaction, retries: u8) {
        self.reads.handle(ended, retries);
        let (WriteStep::ReadingBack(write, delivery), None) = (&self.step, self.reads.next()) else { return };
        let held = self.readable_point().and_then(|point| self.reads.value(point));
        let read_back = match (held, &write.expected) {
            (Some(held), Some(expected)) if held.means_the_same(expected) => match &write.group {
                Some(written) if !self.reads.holds(written) => ReadBack::GroupDiffers(held.text),
                _ => ReadBack::Agrees(held.text),
            },
            (Some(held), Some(_)) => ReadBack::Differs(held.text),
            (Some(held), None) => ReadBack::Holds(held.text),
            (None, _) => ReadBack::Failed,
        };
        self.finish(delivery.clone(), Some(read_back));
    }

    fn finish(&mut self, delivery: Delivery, read_back: Option<ReadBack>) {
        self.step = WriteStep::Ended(WriteStage::Finished(WriteReport { delivery, read_back }));
    }
}
