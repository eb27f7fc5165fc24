//! Timestamps. They are taken out first, since their digits would look like bytes.

use super::char_class::CharClass;
use crate::time::{Clock, Timestamp};

const SECOND: i64 = Timestamp::NANOS_PER_SECOND;
pub const DAY: i64 = 86_400 * SECOND;
/// A plain number can be a time only within this many characters of the start of its line.
const MAX_LEAD_LEN: usize = 24;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogTime {
    pub clock: Clock,
    pub time: Timestamp,
    /// The date is written like 03/04/2024. `time` takes the day to come first, and this the month.
    pub month_first: Option<Timestamp>,
    /// Which of the two byte formats of such a date exist, where only one does.
    pub order: Option<DateOrder>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

impl LogTime {
    fn new(clock: Clock, nanos: i64) -> Self {
        Self { clock, time: Timestamp(nanos), month_first: None, order: None }
    }

    /// Seconds since a start of the log's own, or since the epoch if they are that many.
    fn counted(nanos: i64) -> Self {
        const YEAR_2001: i64 = 1_000_000_000 * SECOND;
        Self::new(if nanos >= YEAR_2001 { Clock::Utc } else { Clock::Elapsed }, nanos)
    }
}

/// Reads a date, a time or a decimal fraction at the start of `text`, and returns its length. `before`
/// is the line so far, which decides whether a plain number is a time.
pub fn read(before: &[u8], text: &[u8]) -> Option<(usize, Option<LogTime>)> {
    let attempt = |parse: &dyn Fn(&mut TimeCursor<'_>) -> Option<Option<LogTime>>| {
        let mut cursor = TimeCursor(text);
        let stamp = parse(&mut cursor)?;
        // Text that is copied from a page can run on from a time with no space.
        let is_by_clock = stamp.is_some_and(|stamp| stamp.clock != Clock::Elapsed);
        let ends = cursor.at_word_end() || (is_by_clock && !cursor.0.first().is_some_and(u8::is_ascii_hexdigit));
        ends.then_some((text.len() - cursor.0.len(), stamp))
    };
    attempt(&dated).or_else(|| attempt(&undated)).or_else(|| attempt(&|cursor| counted(cursor, before)))
}

fn dated(cursor: &mut TimeCursor<'_>) -> Option<Option<LogTime>> {
    let (first, first_len) = cursor.number(1..=4)?;
    let separator = cursor.any_of(b"-/.")?;
    let (second, _) = cursor.number(1..=2)?;
    cursor.any_of(&[separator])?;
    let (third, third_len) = cursor.number(1..=4)?;
    let date_end = *cursor;
    let has_year = first_len == 4 || third_len == 4;
    cursor.skip(b"T_-,;|\"[]: \t", 3);
    let Some(time) = cursor.time_of_day(if has_year { b":.-" } else { b":" }) else {
        *cursor = date_end;
        return has_year.then_some(None);
    };
    let zone = cursor.zone();
    let clock = if zone.is_some() { Clock::Utc } else { Clock::Wall };
    let on = |year, month, day| Some(LogTime::new(clock, days(year, month, day)? * DAY + time - zone.unwrap_or(0)));
    let on_day_or_month_first = || match (on(third, second, first), on(third, first, second)) {
        (Some(stamp), Some(other)) if separator != b'.' && stamp != other => {
            Some(LogTime { month_first: Some(other.time), ..stamp })
        }
        (Some(stamp), None) => Some(LogTime { order: Some(DateOrder::DayFirst), ..stamp }),
        (None, Some(stamp)) => Some(LogTime { order: Some(DateOrder::MonthFirst), ..stamp }),
        (stamp, _) => stamp,
    };
    let stamp = if first_len == 4 { on(first, second, third) } else { on_day_or_month_first() };
    Some(stamp.or(Some(LogTime::new(Clock::TimeOfDay, time))))
}

fn undated(cursor: &mut TimeCursor<'_>) -> Option<Option<LogTime>> {
    let mut short = *cursor;
    if let Some(time) = cursor.time_of_day(b":") {
        return Some(Some(LogTime::new(Clock::TimeOfDay, time)));
    }
    let (minutes, _) = short.number(1..=3)?;
    short.any_of(b":")?;
    let (seconds, _) = short.number(2..=2)?;
    short.any_of(b".")?;
    let fraction = short.fraction(3)?;
    *cursor = short;
    Some(Some(LogTime::new(Clock::Elapsed, (minutes * 60 + seconds) * SECOND + fraction)))
}

/// Reads a count of seconds or milliseconds. Other decimal fractions are skipped.
fn counted(cursor: &mut TimeCursor<'_>, before: &[u8]) -> Option<Option<LogTime>> {
    let starts_with_zero = cursor.0.starts_with(b"0");
    let (whole, whole_len) = cursor.number(1..=13)?;
    let point = cursor.any_of(b".").map(|_| cursor.0.len());
    let fraction = if point.is_some() { cursor.fraction(1)? } else { 0 };
    let fraction_len = point.map_or(0, |left| left - cursor.0.len());
    let is_dotted_bytes = whole_len == 2 && (fraction_len == 2 || (starts_with_zero && fraction_len > 0));
    if is_dotted_bytes || matches!(cursor.0, [b'.', next, ..] if next.is_ascii_hexdigit()) {
        return None;
    }
    // Seconds and milliseconds since the epoch, from 2011 to 2033.
    let is_epoch = matches!(whole, 1_300_000_000..2_000_000_000 | 1_300_000_000_000..2_000_000_000_000);
    let leads =
        || before.len() < MAX_LEAD_LEN && before.iter().filter(|byte| byte.is_ascii_alphanumeric()).count() <= 1;
    let is_named = || names_a_time(before);
    // The form of the ESP-IDF log: "I (20953) tag:".
    let is_uptime = matches!(before, [b'A'..=b'Z', b' ', b'(']) && cursor.0.starts_with(b")");
    let has_millis_unit = cursor.word(b"ms");
    let is_time = match point {
        // Far into a line, milliseconds say how long something took.
        Some(_) if has_millis_unit && before.len() >= MAX_LEAD_LEN => false,
        Some(_) => is_epoch || fraction_len >= 3 || leads() || is_named(),
        None if is_uptime || (is_epoch && (leads() || is_named())) || (has_millis_unit && leads()) => true,
        None => return None,
    };
    let in_millis = has_millis_unit || is_uptime || whole_len == 13;
    if !in_millis {
        cursor.word(b"s");
    }
    let scale = if in_millis { 1000 } else { 1 };
    let nanos = whole.checked_mul(SECOND / scale).and_then(|nanos| nanos.checked_add(fraction / scale));
    Some(nanos.filter(|_| is_time).map(LogTime::counted))
}

fn names_a_time(before: &[u8]) -> bool {
    let mut words = before.rsplit(|byte| !byte.is_ascii_alphanumeric()).take(5);
    let name = words.find(|word| !word.is_empty()).unwrap_or_default();
    ["t", "ts", "time", "timestamp"].iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
}

/// Returns the days since 1970. Years are counted from March, which puts the leap day last.
fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    let is_date = (1970..2200).contains(&year) && (1..=12).contains(&month) && (1..=31).contains(&day);
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    is_date.then(|| year * 365 + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day - 719_469)
}

#[derive(Clone, Copy)]
struct TimeCursor<'a>(&'a [u8]);

impl TimeCursor<'_> {
    fn at_word_end(&self) -> bool {
        !CharClass::at(self.0, 0).has(CharClass::ALPHANUMERIC)
    }

    #[inline(always)]
    fn any_of(&mut self, set: &[u8]) -> Option<u8> {
        let [first, rest @ ..] = self.0 else { return None };
        for known in set {
            if known == first {
                self.0 = rest;
                return Some(*first);
            }
        }
        None
    }

    fn skip(&mut self, set: &[u8], mut max: usize) {
        while max > 0 && self.any_of(set).is_some() {
            max -= 1;
        }
    }

    /// Takes a whole word in either case, and a space before it.
    #[inline(always)]
    fn word(&mut self, word: &[u8]) -> bool {
        let ([b' ', text @ ..] | text) = self.0;
        let mut ahead = Self(text);
        for letter in word {
            match ahead.0 {
                [first, rest @ ..] if first | 0x20 == *letter => ahead.0 = rest,
                _ => return false,
            }
        }
        if ahead.at_word_end() {
            *self = ahead;
        }
        ahead.at_word_end()
    }

    /// Returns the value and the number of its digits, which may be 18 at most.
    fn number(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Option<(i64, usize)> {
        let (mut text, mut value, mut len) = (self.0, 0, 0);
        while let [digit @ b'0'..=b'9', rest @ ..] = text {
            if len == *lengths.end() {
                return None;
            }
            value = value * 10 + i64::from(digit - b'0');
            len += 1;
            text = rest;
        }
        if len < *lengths.start() {
            return None;
        }
        self.0 = text;
        Some((value, len))
    }

    /// Returns the digits after a decimal point, in nanoseconds.
    fn fraction(&mut self, min_digits: usize) -> Option<i64> {
        let (value, len) = self.number(min_digits..=18)?;
        Some(if len <= 9 { value * 10_i64.pow(9 - len as u32) } else { value / 10_i64.pow(len as u32 - 9) })
    }

    fn time_of_day(&mut self, separators: &[u8]) -> Option<i64> {
        let (mut hour, _) = self.number(1..=2)?;
        let separator = self.any_of(separators)?;
        let (minute, _) = self.number(2..=2)?;
        self.any_of(&[separator])?;
        let (second, _) = self.number(2..=2)?;
        let fraction = self.part_of_second();
        // A fourth pair: these are bytes with colons between them.
        if fraction.is_none() && matches!(self.0, [b':', a, b, rest @ ..] if is_pair(*a, *b, rest)) {
            return None;
        }
        if self.word(b"pm") {
            hour = hour % 12 + 12;
        } else if self.word(b"am") {
            hour %= 12;
        }
        let is_time = hour < 24 && minute < 60 && second <= 60;
        is_time.then(|| ((hour * 60 + minute) * 60 + second) * SECOND + fraction.unwrap_or(0))
    }

    fn part_of_second(&mut self) -> Option<i64> {
        let mut ahead = *self;
        let mark = ahead.any_of(b".,:")?;
        // After a comma or a colon, other lengths are the next column or the first byte.
        let len = CharClass::HEX_DIGIT.end(ahead.0, 0);
        let mut fraction = ahead.fraction(1).filter(|_| mark == b'.' || matches!(len, 3 | 6 | 7 | 9))?;
        // Zephyr and some terminals write microseconds as a group of their own.
        let mut micro = ahead;
        if len == 3
            && micro.any_of(b".,").is_some()
            && let Some((micros, _)) = micro.number(3..=3)
            && !matches!(micro.0.first(), Some(b',' | b'a'..=b'z' | b'A'..=b'Z'))
            // The next column may start with an IP address.
            && !matches!(micro.0, [b'.', b'0'..=b'9', ..])
        {
            ahead = micro;
            fraction += micros * 1000;
        }
        *self = ahead;
        Some(fraction)
    }

    /// Returns the offset from UTC.
    fn zone(&mut self) -> Option<i64> {
        let ([b' ', next, ..] | [next, ..]) = self.0 else { return None };
        if !matches!(next, b'Z' | b'z' | b'U' | b'u' | b'+' | b'-') {
            return None;
        }
        if self.word(b"z") || self.word(b"utc") {
            return Some(0);
        }
        let mut ahead = *self;
        ahead.skip(b" ", 1);
        let sign = if ahead.any_of(b"+-")? == b'+' { 1 } else { -1 };
        let (mut hhmm, len) = ahead.number(2..=4)?;
        if len != 4 {
            ahead.any_of(b":")?;
            hhmm = hhmm * 100 + ahead.number(2..=2)?.0;
        }
        (hhmm <= 1400 && hhmm % 100 % 15 == 0 && ahead.at_word_end()).then(|| {
            *self = ahead;
            sign * (hhmm / 100 * 60 + hhmm % 100) * 60 * SECOND
        })
    }
}

/// Whether two digits are followed by another such pair, or by nothing.
fn is_pair(first: u8, second: u8, rest: &[u8]) -> bool {
    first.is_ascii_hexdigit()
        && second.is_ascii_hexdigit()
        && !matches!(rest, [b' ', a, b, b' ', ..] if a.is_ascii_hexdigit() && b.is_ascii_hexdigit())
        && TimeCursor(rest).at_word_end()
}
