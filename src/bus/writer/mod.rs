//! The only way for anything but a poll to reach the line: prepare, show, confirm, send once, read back.

mod command;
mod stage;

use std::collections::VecDeque;

pub use command::{NewValue, PointWrite, WriteCommand};
pub use stage::{Delivery, ReadBack, WriteProposal, WriteReport, WriteStage, WriteTicket};

use self::command::{EncodedWrite, ShownValue};
use super::register_cache::RegisterCache;
use super::{CompletedTransaction, TransactionFailure, TransactionOutcome, UnitRequest};
use crate::map::EncodeError;
use crate::protocol::{Access, MAX_PDU_LEN, UnitId};
use crate::time::Timestamp;

const SWITCHED_OFF: &str = "writing is switched off";

enum WriteStep {
    Survey(VecDeque<Access>),
    Proposed(EncodedWrite, WriteTicket),
    /// The device's state is read once more, since the user may have taken a while. Then the draft is
    /// sent, unless the time has passed by which the user would expect it to be.
    Confirmed {
        draft: EncodedWrite,
        reads: VecDeque<Access>,
        expires: Timestamp,
    },
    Sent(EncodedWrite),
    ReadBack(EncodedWrite, Delivery),
    Over(WriteStage),
}

struct WriteJob {
    order: WriteCommand,
    step: WriteStep,
    registers: RegisterCache,
    /// The point's value in the latest read of it.
    present: Option<ShownValue>,
    retried: u8,
}

#[derive(Default)]
pub struct Writer {
    enabled: bool,
    job: Option<WriteJob>,
    last_ticket: WriteTicket,
    /// Whether the open transaction is this job's.
    asking: bool,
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
        (self.enabled, self.asking) = (false, false);
        let Some(job) = &mut self.job else { return };
        match &job.step {
            WriteStep::Sent(_) => job.finish(Delivery::Interrupted, None),
            WriteStep::ReadBack(_, delivery) => job.finish(delivery.clone(), Some(ReadBack::Failed)),
            _ => {}
        }
    }

    /// Takes the place of any earlier order. At most it reads, until [`Self::confirm`].
    pub fn prepare(&mut self, order: WriteCommand) {
        let step = match &order {
            _ if !self.enabled => refusal(SWITCHED_OFF),
            WriteCommand::Frame(query) if !(1..=MAX_PDU_LEN).contains(&query.pdu.len()) => {
                refusal(format!("a request has 1 to {MAX_PDU_LEN} bytes after the unit, not {}", query.pdu.len()))
            }
            WriteCommand::Frame(_) => WriteStep::Survey(VecDeque::new()),
            WriteCommand::Point(order) => match order.draft(&RegisterCache::default()) {
                Err(EncodeError::Refused(reason)) => refusal(reason),
                Ok(_) | Err(EncodeError::Unread(_)) => WriteStep::Survey(order.reads().into()),
            },
        };
        self.job = Some(WriteJob { order, step, registers: RegisterCache::default(), present: None, retried: 0 });
        self.asking = false;
        self.advance();
    }

    /// Does nothing unless `ticket` is that of the proposal now open, which it uses up.
    pub fn confirm(&mut self, ticket: WriteTicket, expires: Timestamp) {
        let Some(job) = &mut self.job else { return };
        let WriteStep::Proposed(draft, open) = &job.step else { return };
        if *open == ticket {
            let reads = match &job.order {
                WriteCommand::Point(order) if draft.perishable => order.reads().into(),
                _ => VecDeque::new(),
            };
            job.step = WriteStep::Confirmed { draft: draft.clone(), reads, expires };
        }
    }

    /// Stops an order that has not been sent. One that has goes on to its report.
    pub fn withdraw(&mut self) {
        self.stop_unsent("it was called off before it had the line");
    }

    pub fn dismiss(&mut self) {
        (self.job, self.asking) = (None, false);
    }

    pub fn stage(&self) -> Option<WriteStage> {
        let job = self.job.as_ref()?;
        Some(match &job.step {
            WriteStep::Survey(_) => WriteStage::Preparing,
            WriteStep::Proposed(draft, ticket) => WriteStage::Proposed(job.proposal(draft, *ticket)),
            WriteStep::Confirmed { .. } | WriteStep::Sent(_) | WriteStep::ReadBack(..) => WriteStage::Sending,
            WriteStep::Over(stage) => stage.clone(),
        })
    }

    pub fn wants_line(&self) -> bool {
        matches!(self.step(), Some(WriteStep::Survey(_) | WriteStep::Confirmed { .. } | WriteStep::ReadBack(..)))
    }

    /// When a confirmed write that has not got the line is given up.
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

    /// The request to send now, for a line that is clear.
    pub fn next_query(&mut self) -> Option<UnitRequest> {
        let job = self.job.as_mut()?;
        let query = match &job.step {
            WriteStep::Confirmed { draft, reads, .. } if reads.is_empty() => {
                let query = draft.query.clone();
                job.step = WriteStep::Sent(draft.clone());
                query
            }
            WriteStep::Survey(reads) | WriteStep::Confirmed { reads, .. } => {
                UnitRequest::read(job.point()?.unit, *reads.front()?)
            }
            WriteStep::ReadBack(..) => UnitRequest::read(job.point()?.unit, job.point()?.own_read()?),
            WriteStep::Proposed(..) | WriteStep::Sent(_) | WriteStep::Over(_) => return None,
        };
        self.asking = true;
        Some(query)
    }

    /// Takes the end of the last query. Gives the scales that go with any values in it.
    pub fn handle(&mut self, completion: &CompletedTransaction, retries: u8) -> Option<&RegisterCache> {
        let job = self.job.as_mut().filter(|_| std::mem::take(&mut self.asking))?;
        match &job.step {
            WriteStep::Sent(draft) => job.take_delivery(draft.clone(), completion),
            _ => job.take_read(completion, retries),
        }
        self.advance();
        self.job.as_ref().map(|job| &job.registers)
    }

    /// Drafts the request once all that it depends on has been read.
    fn advance(&mut self) {
        let Some(job) = &mut self.job else { return };
        let agreed = match &job.step {
            WriteStep::Survey(reads) if reads.is_empty() => None,
            WriteStep::Confirmed { draft, reads, .. } if reads.is_empty() => Some(&draft.query),
            _ => return,
        };
        match job.draft() {
            Ok(draft) if agreed == Some(&draft.query) => {}
            Ok(mut draft) => {
                let changed = "Nothing was written: the device's registers changed meanwhile, and so did the frame.";
                draft.warnings.extend(agreed.map(|_| changed.to_owned()));
                self.last_ticket.0 += 1;
                job.step = WriteStep::Proposed(draft, self.last_ticket);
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
        let unsent = |job: &&mut WriteJob| {
            matches!(job.step, WriteStep::Survey(_) | WriteStep::Proposed(..) | WriteStep::Confirmed { .. })
        };
        if let Some(job) = self.job.as_mut().filter(unsent) {
            (job.step, self.asking) = (refusal(reason), false);
        }
    }
}

fn refusal(reason: impl Into<String>) -> WriteStep {
    WriteStep::Over(WriteStage::Refused(reason.into()))
}

impl WriteJob {
    fn point(&self) -> Option<&PointWrite> {
        match &self.order {
            WriteCommand::Point(order) => Some(order),
            WriteCommand::Frame(_) => None,
        }
    }

    fn draft(&self) -> Result<EncodedWrite, EncodeError> {
        match &self.order {
            WriteCommand::Point(order) => order.draft(&self.registers),
            WriteCommand::Frame(query) => Ok(EncodedWrite::of_frame(query.clone())),
        }
    }

    fn proposal(&self, draft: &EncodedWrite, ticket: WriteTicket) -> WriteProposal {
        let unread = self.point().is_some_and(|order| order.own_read().is_some()) && self.present.is_none();
        let more = [
            (draft.query.unit == UnitId::BROADCAST)
                .then_some("Unit 0 is a broadcast: every device on the line will obey it."),
            unread.then_some("The device did not give this point's present value."),
        ];
        WriteProposal {
            ticket,
            query: draft.query.clone(),
            before: self.present.as_ref().map(|shown| shown.text.clone()),
            after: draft.expected.as_ref().map(|shown| shown.text.clone()),
            warnings: draft.warnings.iter().cloned().chain(more.into_iter().flatten().map(str::to_owned)).collect(),
        }
    }

    fn take_delivery(&mut self, draft: EncodedWrite, completion: &CompletedTransaction) {
        let delivery = match (&completion.outcome, completion.exception()) {
            (_, Some(code)) if !stage::is_refusal(code) => Delivery::Exception(code),
            (_, Some(code)) => return self.finish(Delivery::Exception(code), None),
            (TransactionOutcome::Answered(pdu), _) => Delivery::Confirmed(pdu.clone()),
            (TransactionOutcome::NoReplyDue, _) => Delivery::NoReplyDue,
            (TransactionOutcome::Failed(failure), _) => Delivery::Unconfirmed(*failure),
        };
        match self.point().and_then(PointWrite::own_read) {
            Some(_) => self.step = WriteStep::ReadBack(draft, delivery),
            None => self.finish(delivery, None),
        }
    }

    fn take_read(&mut self, completion: &CompletedTransaction, retries: u8) {
        match completion.outcome {
            TransactionOutcome::Failed(TransactionFailure::Ambiguous) => return,
            TransactionOutcome::Failed(_) if self.retried < retries => return self.retried += 1,
            _ => self.retried = 0,
        }
        let (block, asked) = (completion.block(), completion.query.request().and_then(|request| request.reads()));
        asked.into_iter().for_each(|access| self.registers.forget(access));
        block.into_iter().for_each(|block| self.registers.remember(block));
        self.present = self.point().zip(block).and_then(|(order, block)| order.shown(block, &self.registers));
        match &mut self.step {
            WriteStep::Survey(reads) | WriteStep::Confirmed { reads, .. } => drop(reads.pop_front()),
            WriteStep::ReadBack(draft, delivery) => {
                let read_back = match (self.present.take(), &draft.expected) {
                    (Some(held), Some(expected)) if held.means_the_same(expected) => match &draft.group {
                        Some(written) if block.is_some_and(|block| block.bytes != written) => {
                            ReadBack::GroupDiffers(held.text)
                        }
                        _ => ReadBack::Agrees(held.text),
                    },
                    (Some(held), Some(_)) => ReadBack::Differs(held.text),
                    (Some(held), None) => ReadBack::Holds(held.text),
                    (None, _) => ReadBack::Failed,
                };
                let delivery = delivery.clone();
                self.finish(delivery, Some(read_back));
            }
            WriteStep::Proposed(..) | WriteStep::Sent(_) | WriteStep::Over(_) => {}
        }
    }

    fn finish(&mut self, delivery: Delivery, read_back: Option<ReadBack>) {
        self.step = WriteStep::Over(WriteStage::Finished(WriteReport { delivery, read_back }));
    }
}
