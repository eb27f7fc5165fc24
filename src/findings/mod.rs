//! The rules that find and explain faults. Each family of rules has one file.
//!
//! A rule looks at one row, its partner and a bounded number of neighbours, through a [`RowContext`]. It keeps no
//! state, so rows can be checked in any order, and while more arrive.
//!
//! A capture does not know its line's settings, so only a map can give a rule a baud rate. A row's time is that of its
//! last byte, as the logger saw it.
//!
//! The work has two steps. Checking runs for every row, and only produces small [`RawFinding`]s. Explaining makes the
//! message, and runs only for the findings that are shown.
//!
//! | Family | What it checks |
//! |---|---|
//! | `checksum` | The CRC or LRC |
//! | `structure` | One frame's lengths, counts and field values |
//! | `line` | Echoes, noise, serial settings and collisions |
//! | `exchange` | Whether requests and replies belong together |
//! | `exception` | Exception replies |
//! | `address` | A request's addresses, against the map |
//! | `capability` | A request's function, size and permissions, against the map |
//! | `value` | The values that are read or written, against the map |
//!
//! # Adding a finding
//!
//! 1. Add a line to `codes!` in `code.rs`. The key can never change afterwards. The position matters: put a cause
//!    before its symptoms. A request's finding between `Truncated` and `Exception` is also given as the cause of an
//!    exception reply.
//! 2. In the family's file, add a variant to its fault type, such as `LineFault`. It holds only what `explain` cannot
//!    cheaply work out again.
//! 3. Raise it in the family's `check`, with [`FindingSink::raise`]. Do not format any text there.
//! 4. Give it its code in `code`, and its message in `explain`. A message says what happened, the likely cause and what
//!    to try.
//! 5. Add a row to the table in `docs/findings.md`. A test runs the row's example, and fails for a code that has none.
//!    The tests in `tests/healthy.rs` check that healthy traffic does not raise it.
//!
//! A new family also needs a line in `families!` below, and a call in [`RowContext::check`].

mod address;
mod alignment;
mod capability;
mod checksum;
mod code;
mod context;
mod exception;
mod exchange;
mod explanation;
mod line;
mod request;
mod structure;
#[cfg(test)]
mod tests;
mod value;

pub use self::code::{Code, Severity};
use self::context::RowContext;
use self::explanation::Advice;
pub use self::explanation::{Correction, Explanation};
use crate::capture::{Capture, Entry};
use crate::framing::Kind;
use crate::map::Maps;
use crate::sort;

/// Something that a rule has found in a row, without its message. [`Checker::explain`] adds the words.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RawFinding {
    severity: Severity,
    fault: AnyFault,
}

impl RawFinding {
    pub fn code(self) -> Code {
        self.fault.code()
    }

    pub fn severity(self) -> Severity {
        self.severity
    }
}

/// Defines `AnyFault`, which holds the fault of any family. Each family's fault type has `code` and `explain`.
macro_rules! families {
    ($($variant:ident($fault:ty),)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        enum AnyFault {
            $($variant($fault),)*
        }

        $(impl From<$fault> for AnyFault {
            fn from(fault: $fault) -> Self {
                Self::$variant(fault)
            }
        })*

        impl AnyFault {
            fn code(self) -> Code {
                match self {
                    $(Self::$variant(fault) => fault.code(),)*
                }
            }

            fn explain(self, context: &RowContext<'_>) -> Advice {
                match self {
                    $(Self::$variant(fault) => fault.explain(context),)*
                }
            }
        }
    };
}

families! {
    Checksum(checksum::ChecksumFault),
    Structure(structure::StructureFault),
    Line(line::LineFault),
    Exchange(exchange::ExchangeFault),
    Exception(exception::ExceptionFault),
    Address(address::AddressFault),
    Capability(capability::CapabilityFault),
    Value(value::ValueFault),
}

/// Applies the rules to the rows of one capture, with its maps. It has no state of its own.
#[derive(Clone, Copy)]
pub struct Checker<'a> {
    capture: &'a Capture,
    maps: &'a Maps,
}

impl<'a> Checker<'a> {
    pub fn new(capture: &'a Capture, maps: &'a Maps) -> Self {
        Self { capture, maps }
    }

    /// Passes the row's findings to `sink`, at most one of each code.
    pub fn check(&self, row: Entry<'a>, sink: &mut dyn FnMut(RawFinding)) {
        self.context(row).check(sink);
    }

    /// Returns the message, the bytes and the correction for one of the row's findings.
    pub fn explain(&self, row: Entry<'a>, finding: RawFinding) -> Explanation {
        self.context(row).explain(finding)
    }

    /// Checks the row and explains all its findings. The most severe come first, and causes come before symptoms.
    pub fn explanations(&self, row: Entry<'a>) -> Vec<Explanation> {
        let mut findings = Vec::new();
        self.check(row, &mut |finding| findings.push(finding));
        sort::by_key(&mut findings, |finding| (std::cmp::Reverse(finding.severity), finding.code()));
        findings.into_iter().map(|finding| self.explain(row, finding)).collect()
    }

    fn context(&self, row: Entry<'a>) -> RowContext<'a> {
        RowContext { capture: self.capture, maps: self.maps, row }
    }
}

impl<'a> RowContext<'a> {
    fn check(&self, sink: &mut dyn FnMut(RawFinding)) {
        let findings = &mut FindingSink { sink, raised: 0 };
        checksum::check(self, findings);
        line::check(self, findings);
        if self.row.kind() == Kind::Fragment {
            structure::check_fragment(self, findings);
        } else if self.row.is_intact() {
            structure::check(self, findings);
            exception::check(self, findings);
            exchange::check(self, findings);
            self.check_addresses_and_values(findings);
        }
    }

    /// Runs the rules about addresses and values, nearly all of which need a map.
    fn check_addresses_and_values(&self, findings: &mut FindingSink<'_>) {
        let map = self.map();
        if let Some(request) = self.checked_request() {
            address::check(map, &request, findings);
            if let Some(map) = map {
                capability::check(map, &request, findings);
            }
        }
        if let Some(map) = map {
            value::check(self.row, map, findings);
        }
    }

    fn explain(&self, finding: RawFinding) -> Explanation {
        let Advice { message, span, correction } = finding.fault.explain(self);
        Explanation { code: finding.code(), severity: finding.severity, message, span, correction }
    }
}

/// Receives what the rules find in one row. Of several findings with the same code, only the first is kept.
struct FindingSink<'s> {
    sink: &'s mut dyn FnMut(RawFinding),
    /// A bit for each code that has been raised.
    raised: u64,
}

const _: () = assert!(Code::ALL.len() <= u64::BITS as usize);

impl FindingSink<'_> {
    fn raise(&mut self, severity: Severity, fault: impl Into<AnyFault>) {
        let fault = fault.into();
        if !self.has(fault.code()) {
            self.raised |= 1 << fault.code() as u32;
            (self.sink)(RawFinding { severity, fault });
        }
    }

    fn has(&self, code: Code) -> bool {
        (self.raised >> code as u32) & 1 == 1
    }
}
