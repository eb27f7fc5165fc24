//! The only way for anything but a poll to reach the line: prepare, show, confirm, send once, read back.

mod order;
mod stage;

use std::collections::VecDeque;

pub use order::{NewValue, Order, PointOrder};
pub use stage::{Delivery, Proposal, ReadBack, Report, Stage, Ticket};

use self::order::{Draft, Shown};
use super::registers::Registers;
use super::{Completion, Failure, Outcome, Query};
use crate::map::EncodeError;
use crate::protocol::{Access, MAX_PDU_LEN, UnitId};
use crate::time::Timestamp;

const SWITCHED_OFF: &str = "writing is switched off";

enum Step {
    Survey(VecDeque<Access>),
    Proposed(Draft, Ticket),
    /// The device's state is read once more, since the user may have taken a while. Then the draft is
    /// sent, unless the time has passed by which the user would expect it to be.
    Confirmed {
        draft: Draft,
        reads: VecDeque<Access>,
        expires: Timestamp,
    },
    Sent(Draft),
    ReadBack(Draft, Delivery),
    Over(Stage),
}

struct Job {
    order: Order,
    step: Step,
    registers: Registers,
    /// The point's value in the latest read of it.
    present: Option<Shown>,
    retried: u8,
}

#[derive(Default)]
pub struct Writer {
    enabled: bool,
    job: Option<Job>,
    last_ticket: Ticket,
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
            Step::Sent(_) => job.finish(Delivery::Interrupted, None),
            Step::ReadBack(_, delivery) => job.finish(delivery.clone(), Some(ReadBack::Failed)),
            _ => {}
        }
    }

    /// Takes the place of any earlier order. At most it reads, until [`Self::confirm`].
    pub fn prepare(&mut self, order: Order) {
        let step = match &order {
            _ if !self.enabled => refusal(SWITCHED_OFF),
            Order::Frame(query) if !(1..=MAX_PDU_LEN).contains(&query.pdu.len()) => {
                refusal(format!("a request has 1 to {MAX_PDU_LEN} bytes after the unit, not {}", query.pdu.len()))
            }
            Order::Frame(_) => Step::Survey(VecDeque::new()),
            Order::Point(order) => match order.draft(&Registers::default()) {
                Err(EncodeError::Refused(reason)) => refusal(reason),
                Ok(_) | Err(EncodeError::Unread(_)) => Step::Survey(order.reads().into()),
            },
        };
        self.job = Some(Job { order, step, registers: Registers::default(), present: None, retried: 0 });
        self.asking = false;
        self.advance();
    }

    /// Does nothing unless `ticket` is that of the proposal now open, which it uses up.
    pub fn confirm(&mut self, ticket: Ticket, expires: Timestamp) {
        let Some(job) = &mut self.job else { return };
        let Step::Proposed(draft, open) = &job.step else { return };
        if *open == ticket {
            let reads = match &job.order {
                Order::Point(order) if draft.perishable => order.reads().into(),
                _ => VecDeque::new(),
            };
            job.step = Step::Confirmed { draft: draft.clone(), reads, expires };
        }
    }

    /// Stops an order that has not been sent. One that has goes on to its report.
    pub fn withdraw(&mut self) {
        self.stop_unsent("it was called off before it had the line");
    }

    pub fn dismiss(&mut self) {
        (self.job, self.asking) = (None, false);
    }

    pub fn stage(&self) -> Option<Stage> {
        let job = self.job.as_ref()?;
        Some(match &job.step {
            Step::Survey(_) => Stage::Preparing,
            Step::Proposed(draft, ticket) => Stage::Proposed(job.proposal(draft, *ticket)),
            Step::Confirmed { .. } | Step::Sent(_) | Step::ReadBack(..) => Stage::Sending,
            Step::Over(stage) => stage.clone(),
        })
    }

    pub fn wants_line(&self) -> bool {
        matches!(self.step(), Some(Step::Survey(_) | Step::Confirmed { .. } | Step::ReadBack(..)))
    }

    /// When a confirmed write that has not got the line is given up.
    pub fn expiry(&self) -> Option<Timestamp> {
        match self.step()? {
            Step::Confirmed { expires, .. } => Some(*expires),
            _ => None,
        }
    }

    pub fn handle_timeout(&mut self, now: Timestamp) {
        if self.expiry().is_some_and(|expiry| expiry <= now) {
            self.stop_unsent("the line did not come free in time");
        }
    }

    /// The request to send now, for a line that is clear.
    pub fn next_query(&mut self) -> Option<Query> {
        let job = self.job.as_mut()?;
        let query = match &job.step {
            Step::Confirmed { draft, reads, .. } if reads.is_empty() => {
                let query = draft.query.clone();
                job.step = Step::Sent(draft.clone());
                query
            }
            Step::Survey(reads) | Step::Confirmed { reads, .. } => Query::read(job.point()?.unit, *reads.front()?),
            Step::ReadBack(..) => Query::read(job.point()?.unit, job.point()?.own_read()?),
            Step::Proposed(..) | Step::Sent(_) | Step::Over(_) => return None,
        };
        self.asking = true;
        Some(query)
    }

    /// Takes the end of the last query. Gives the scales that go with any values in it.
    pub fn handle(&mut self, completion: &Completion, retries: u8) -> Option<&Registers> {
        let job = self.job.as_mut().filter(|_| std::mem::take(&mut self.asking))?;
        match &job.step {
            Step::Sent(draft) => job.take_delivery(draft.clone(), completion),
            _ => job.take_read(completion, retries),
        }
        self.advance();
        self.job.as_ref().map(|job| &job.registers)
    }

    /// Drafts the request once all that it depends on has been read.
    fn advance(&mut self) {
        let Some(job) = &mut self.job else { return };
        let agreed = match &job.step {
            Step::Survey(reads) if reads.is_empty() => None,
            Step::Confirmed { draft, reads, .. } if reads.is_empty() => Some(&draft.query),
            _ => return,
        };
        match job.draft() {
            Ok(draft) if agreed == Some(&draft.query) => {}
            Ok(mut draft) => {
                let changed = "Nothing was written: the device's registers changed meanwhile, and so did the frame.";
                draft.warnings.extend(agreed.map(|_| changed.to_owned()));
                self.last_ticket.0 += 1;
                job.step = Step::Proposed(draft, self.last_ticket);
            }
            Err(EncodeError::Unread(access)) => {
                job.step = refusal(format!("the frame depends on {access}, which could not be read"))
            }
            Err(EncodeError::Refused(reason)) => job.step = refusal(reason),
        }
    }

    fn step(&self) -> Option<&Step> {
        self.job.as_ref().map(|job| &job.step)
    }

    fn stop_unsent(&mut self, reason: &str) {
        let unsent = |job: &&mut Job| matches!(job.step, Step::Survey(_) | Step::Proposed(..) | Step::Confirmed { .. });
        if let Some(job) = self.job.as_mut().filter(unsent) {
            (job.step, self.asking) = (refusal(reason), false);
        }
    }
}

fn refusal(reason: impl Into<String>) -> Step {
    Step::Over(Stage::Refused(reason.into()))
}

impl Job {
    fn point(&self) -> Option<&PointOrder> {
        match &self.order {
            Order::Point(order) => Some(order),
            Order::Frame(_) => None,
        }
    }

    fn draft(&self) -> Result<Draft, EncodeError> {
        match &self.order {
            Order::Point(order) => order.draft(&self.registers),
            Order::Frame(query) => Ok(Draft::of_frame(query.clone())),
        }
    }

    fn proposal(&self, draft: &Draft, ticket: Ticket) -> Proposal {
        let unread = self.point().is_some_and(|order| order.own_read().is_some()) && self.present.is_none();
        let more = [
            (draft.query.unit == UnitId::BROADCAST)
                .then_some("Unit 0 is a broadcast: every device on the line will obey it."),
            unread.then_some("The device did not give this point's present value."),
        ];
        Proposal {
            ticket,
            query: draft.query.clone(),
            before: self.present.as_ref().map(|shown| shown.text.clone()),
            after: draft.expected.as_ref().map(|shown| shown.text.clone()),
            warnings: draft.warnings.iter().cloned().chain(more.into_iter().flatten().map(str::to_owned)).collect(),
        }
    }

    fn take_delivery(&mut self, draft: Draft, completion: &Completion) {
        let delivery = match (&completion.outcome, completion.exception()) {
            (_, Some(code)) if !stage::is_refusal(code) => Delivery::Exception(code),
            (_, Some(code)) => return self.finish(Delivery::Exception(code), None),
            (Outcome::Answered(pdu), _) => Delivery::Confirmed(pdu.clone()),
            (Outcome::NoReplyDue, _) => Delivery::NoReplyDue,
            (Outcome::Failed(failure), _) => Delivery::Unconfirmed(*failure),
        };
        match self.point().and_then(PointOrder::own_read) {
            Some(_) => self.step = Step::ReadBack(draft, delivery),
            None => self.finish(delivery, None),
        }
    }

    fn take_read(&mut self, completion: &Completion, retries: u8) {
        match completion.outcome {
            Outcome::Failed(Failure::Ambiguous) => return,
            Outcome::Failed(_) if self.retried < retries => return self.retried += 1,
            _ => self.retried = 0,
        }
        let (block, asked) = (completion.block(), completion.query.request().and_then(|request| request.reads()));
        asked.into_iter().for_each(|access| self.registers.forget(access));
        block.into_iter().for_each(|block| self.registers.remember(block));
        self.present = self.point().zip(block).and_then(|(order, block)| order.shown(block, &self.registers));
        match &mut self.step {
            Step::Survey(reads) | Step::Confirmed { reads, .. } => drop(reads.pop_front()),
            Step::ReadBack(draft, delivery) => {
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
            Step::Proposed(..) | Step::Sent(_) | Step::Over(_) => {}
        }
    }

    fn finish(&mut self, delivery: Delivery, read_back: Option<ReadBack>) {
        self.step = Step::Over(Stage::Finished(Report { delivery, read_back }));
    }
}
