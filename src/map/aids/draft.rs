//! Drafts a map from traffic, by guessing the type of each value.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::{DeviceSurvey, is_plausible_float};
use crate::map::{DataType, Definition, DeviceProfile, MAX_POINTS, Permission, Point, WordOrder};
use crate::protocol::{AddressRange, Table, UnitId};
use crate::sort;

/// How well each kind of guess explains the registers that it takes. A plain register scores nothing.
mod score {
    pub const TEXT_PER_REGISTER: u32 = 12;
    pub const FLOAT: u32 = 20;
    /// For a float that people would write, such as 45.5.
    pub const ROUND_FLOAT: u32 = 1;
    /// A double explains as many registers as two floats do, but is rarer.
    pub const DOUBLE: u32 = 2 * FLOAT - 1;
    pub const COUNTER: u32 = 16;
    pub const LONE_PAIR: u32 = 8;
    /// The penalty for each order of [`Order::ALL`](super::Order::ALL). A rarer order needs more evidence.
    pub const ORDER_PENALTIES: [u32; 4] = [0, 2, 10, 10];
}

/// As `i16`, these are the small negative numbers. 0xFFFF is left out, because it more often means "no value".
const SMALL_NEGATIVES: Range<u16> = 0xE000..0xFFFF;
/// A register that is seen in this range is taken for unsigned, because signed values seldom get this large.
const AROUND_SIGN_BOUNDARY: Range<u16> = 0x4000..0xC000;
/// If the low word varies only this little while the high word changes, the words are two integers.
const SMALL_LOW_WORD_SPREAD: Range<u64> = 1..256;
/// The third word of a double is usually in this range. Small integers of either sign are not.
const MANTISSA_WORDS: Range<u64> = 0x1000..0xF000;
/// A counter changes by less than this between two samples.
const MAX_COUNTER_STEP: u32 = 0x4000;
/// Fewer characters than this too often appear in numbers by chance.
const MIN_TEXT_LETTERS: usize = 5;
/// Printable bytes are taken for floats, and not for text, if all those floats have a magnitude in this range.
const FLOATS_THAT_LOOK_LIKE_TEXT: Range<f32> = 0.01..1e5;
/// The top bit of both bytes of a register.
const NON_ASCII_BITS: u16 = 0x8080;

/// Consecutive addresses from one request, which are to be divided into values.
struct AddressSpan {
    table: Table,
    address: u16,
    /// For each address, its contents in each sample.
    columns: Vec<Vec<u16>>,
    is_whole_request: bool,
}

#[derive(Clone, Copy)]
struct TypeGuess {
    data_type: DataType,
    score: u32,
}

impl DeviceSurvey {
    /// Returns a map with a point for everything that was polled or written. Each point is marked as a guess.
    pub fn draft(&self, unit: UnitId) -> Definition {
        let spans = self.spans();
        // A device uses one word order for all its values, so the order with the best total score is chosen.
        let divisions = WordOrder::ALL.into_iter().zip(score::ORDER_PENALTIES).rev().map(|(order, penalty)| {
            let guesses: Vec<_> = spans.iter().map(|span| span.divide(order)).collect();
            let total: i64 = guesses.iter().flatten().map(|guess| i64::from(guess.score)).sum();
            (total - i64::from(penalty), order, guesses)
        });
        let (_, order, guesses) = divisions.max_by_key(|(score, ..)| *score).unwrap_or_default();
        let written = self.ranges.iter().filter(|(_, seen)| seen.is_written);
        let written: FxHashSet<_> =
            written.flat_map(|(access, _)| addresses(*access).map(|address| (access.table, address))).collect();
        let mut points: Vec<_> = (spans.iter().zip(guesses))
            .flat_map(|(span, guesses)| span.points(guesses, order))
            .take(MAX_POINTS)
            .collect();
        for point in points.iter_mut().filter(|point| written.contains(&(point.table, point.address))) {
            point.permission = Permission::ReadWrite;
        }
        sort::by_key(&mut points, |point| (point.table, point.address));
        Definition {
            name: format!("Unit {unit}"),
            description: "Drafted from traffic. Every type and byte order is a guess, and scales are not known.".into(),
            device_profile: DeviceProfile { unit: Some(unit), ..DeviceProfile::default() },
            points,
            ..Definition::default()
        }
    }

    /// Returns spans that have each address once. Short requests are used first, because their ends are the ends of
    /// values.
    fn spans(&self) -> Vec<AddressSpan> {
        let mut ranges: Vec<_> = self.ranges.iter().collect();
        sort::by_key(&mut ranges, |(access, seen)| (seen.blocks(**access).next().is_none(), access.quantity));
        let mut taken = FxHashSet::default();
        let mut spans = Vec::new();
        for (&access, seen) in ranges {
            let free: Vec<_> = addresses(access).filter(|address| taken.insert((access.table, *address))).collect();
            spans.extend(free.chunk_by(|left, right| left + 1 == *right).filter_map(|run| {
                let column = |address: &u16| seen.blocks(access).filter_map(|block| block.get(*address)).collect();
                let is_whole_request = run.len() == usize::from(access.quantity);
                Some(AddressSpan {
                    table: access.table,
                    address: *run.first()?,
                    columns: run.iter().map(column).collect(),
                    is_whole_request,
                })
            }));
        }
        spans
    }
}

fn addresses(access: AddressRange) -> impl Iterator<Item = u16> {
    (access.address..=u16::MAX).take(access.quantity.into())
}

impl AddressSpan {
    /// Returns the division into values that has the highest score.
    fn divide(&self, order: WordOrder) -> Vec<TypeGuess> {
        if self.table.holds_bits() {
            return vec![TypeGuess { data_type: DataType::Bool, score: 0 }; self.columns.len()];
        }
        // Dynamic programming, from the end back. For each start, `best` has the best total score from there on, and
        // the first guess of that division.
        let mut best: Vec<(u32, TypeGuess)> = Vec::new();
        for start in (0..self.columns.len()).rev() {
            let rest = self.columns.get(start..).unwrap_or_default();
            let after = |guess: &TypeGuess| {
                best.iter().rev().nth(usize::from(guess.data_type.registers()) - 1).map_or(0, |(total, _)| *total)
            };
            let lone_pair =
                self.is_whole_request.then(|| lone_pair(&self.columns, order)).flatten().filter(|_| start == 0);
            let guesses = [
                Some(integer_16(rest)),
                lone_pair,
                counter(rest, order),
                double(rest, order),
                float(rest, order),
                text(rest),
            ];
            best.extend(
                guesses
                    .into_iter()
                    .flatten()
                    .map(|guess| (guess.score + after(&guess), guess))
                    .max_by_key(|(total, _)| *total),
            );
        }
        let mut guesses = Vec::new();
        while let Some(&(_, guess)) = best.last() {
            guesses.push(guess);
            best.truncate(best.len().saturating_sub(guess.data_type.registers().into()));
        }
        self.as_all_floats(&guesses, order).unwrap_or(guesses)
    }

    /// Returns a division into floats only, if it scores at least as well. Between floats, two registers that hold zero
    /// are taken for a float too.
    fn as_all_floats(&self, guesses: &[TypeGuess], order: WordOrder) -> Option<Vec<TypeGuess>> {
        let is_zero = |pair: &[Vec<u16>]| pair.len() == 2 && pair.iter().flatten().all(|contents| *contents == 0);
        let zero = TypeGuess { data_type: DataType::F32, score: 0 };
        let floats: Vec<_> = self
            .columns
            .chunks(2)
            .map(|pair| float(pair, order).or(is_zero(pair).then_some(zero)))
            .collect::<Option<_>>()?;
        let total = |guesses: &[TypeGuess]| guesses.iter().map(|guess| guess.score).sum::<u32>();
        (total(&floats) > 0 && total(&floats) >= total(guesses)).then_some(floats)
    }

    fn points(&self, guesses: Vec<TypeGuess>, order: WordOrder) -> impl Iterator<Item = Point> {
        let mut offset = 0;
        guesses.into_iter().map(move |TypeGuess { data_type, .. }| {
            let address = self.address.wrapping_add(offset);
            let columns = self.columns.iter().skip(offset.into()).take(data_type.registers().into());
            offset += data_type.registers();
            let has_letters_beyond_ascii =
                data_type.is_text() && columns.flatten().any(|contents| contents & NON_ASCII_BITS != 0);
            let (first, rest) = self.table.key().split_at(1);
            Point {
                order: if data_type.bits() > 16 { order } else { WordOrder::Abcd },
                encoding: if has_letters_beyond_ascii { "windows-1251".into() } else { String::new() },
                guess: true,
                ..Point::new(format!("{}{rest} {address}", first.to_ascii_uppercase()), self.table, address, data_type)
            }
        })
    }
}

/// Joins the first `registers` columns into one number for each sample. Returns `None` if all are zero.
fn values(columns: &[Vec<u16>], registers: u16, order: WordOrder) -> Option<Vec<u64>> {
    let columns = columns.get(..registers.into())?;
    let join = |sample| columns.iter().try_fold(0, |wire, column| Some((wire << 16) | u64::from(*column.get(sample)?)));
    let values: Vec<_> = (0..).map_while(join).map(|wire| order.arrange(wire, registers)).collect();
    values.iter().any(|value| *value != 0).then_some(values)
}

/// Guesses a 16-bit integer. It is signed if it has small negative values, and none around 32768.
fn integer_16(columns: &[Vec<u16>]) -> TypeGuess {
    let has = |range: Range<u16>| {
        columns.first().is_some_and(|column| column.iter().any(|contents| range.contains(contents)))
    };
    let is_signed = has(SMALL_NEGATIVES) && !has(AROUND_SIGN_BOUNDARY);
    TypeGuess { data_type: if is_signed { DataType::I16 } else { DataType::U16 }, score: 0 }
}

fn float(columns: &[Vec<u16>], order: WordOrder) -> Option<TypeGuess> {
    let values = values(columns, 2, order)?;
    let floats = || values.iter().map(|bits| f32::from_bits(*bits as u32));
    // When a float's high word changes, its low word changes a lot. Two separate integers both change slowly.
    let spread =
        |word: fn(u64) -> u64| Some(values.iter().copied().map(word).max()? - values.iter().copied().map(word).min()?);
    let is_two_integers =
        spread(|bits| bits >> 16)? > 0 && SMALL_LOW_WORD_SPREAD.contains(&spread(|bits| bits & 0xFFFF)?);
    let is_round = floats().all(|value| format!("{value:e}").len() <= "1.234e1".len());
    let score = score::FLOAT + if is_round { score::ROUND_FLOAT } else { 0 };
    (!is_two_integers && floats().all(|value| is_plausible_float(value.into())))
        .then_some(TypeGuess { data_type: DataType::F32, score })
}

/// The upper half of a double is a plausible float too. So a double is guessed only if its lower half looks like the
/// rest of a mantissa.
fn double(columns: &[Vec<u16>], order: WordOrder) -> Option<TypeGuess> {
    let values = values(columns, 4, order)?;
    let has_mantissa = values.iter().any(|bits| MANTISSA_WORDS.contains(&((bits >> 16) & 0xFFFF)));
    let is_double = has_mantissa && values.iter().all(|bits| is_plausible_float(f64::from_bits(*bits)));
    is_double.then_some(TypeGuess { data_type: DataType::F64, score: score::DOUBLE })
}

/// A 32-bit integer is recognised when its low word carries into its high word.
fn counter(columns: &[Vec<u16>], order: WordOrder) -> Option<TypeGuess> {
    let values = values(columns, 2, order)?;
    let mut carries = values.array_windows().filter(|[before, after]| before >> 16 != after >> 16).peekable();
    let is_carry = |[before, after]: &[u64; 2]| {
        (*after as u32).wrapping_sub(*before as u32).cast_signed().unsigned_abs() < MAX_COUNTER_STEP
    };
    (carries.peek().is_some() && carries.all(is_carry)).then(|| integer_32(&values, score::COUNTER))
}

/// Guesses a 32-bit integer for two registers that are read on their own, if the high word is always 0 or 0xFFFF.
fn lone_pair(columns: &[Vec<u16>], order: WordOrder) -> Option<TypeGuess> {
    let values = values(columns, 2, order).filter(|_| columns.len() == 2)?;
    values.iter().all(|bits| matches!(bits >> 16, 0 | 0xFFFF)).then(|| integer_32(&values, score::LONE_PAIR))
}

fn integer_32(values: &[u64], score: u32) -> TypeGuess {
    let is_signed = values.iter().any(|bits| bits >> 24 == 0xFF);
    TypeGuess { data_type: if is_signed { DataType::I32 } else { DataType::U32 }, score }
}

/// Guesses a string for registers that never change and hold text, up to the end of its padding. The letters of
/// Windows-1251 count as text.
fn text(columns: &[Vec<u16>]) -> Option<TypeGuess> {
    let constant = columns
        .iter()
        .map_while(|column| column.first().filter(|first| column.iter().all(|contents| contents == *first)));
    let mut bytes: Vec<u8> = Vec::new();
    for pair in constant.map(|contents| contents.to_be_bytes()) {
        let is_over = bytes.ends_with(&[0]) || (bytes.ends_with(b"  ") && pair != *b"  ");
        let is_letter = |byte: u8| matches!(byte, b' '..=b'~' | 0xC0..=0xFE);
        if is_over || !is_letter(pair[0]) || !(is_letter(pair[1]) || pair[1] == 0) {
            break;
        }
        bytes.extend(pair);
    }
    let letters = bytes.iter().filter(|byte| !matches!(byte, 0 | b' ')).count();
    let alphanumerics = bytes.iter().filter(|byte| byte.is_ascii_alphanumeric()).count();
    let (fours, _) = bytes.as_chunks::<4>();
    // Floats can look like text: the bytes of 230.2 are "Cf33".
    let are_floats = fours.iter().all(|four| FLOATS_THAT_LOOK_LIKE_TEXT.contains(&f32::from_be_bytes(*four).abs()));
    let registers = (bytes.len() / 2) as u16;
    let is_text = letters >= MIN_TEXT_LETTERS && alphanumerics * 2 >= letters && !are_floats;
    is_text.then_some(TypeGuess {
        data_type: DataType::text(registers),
        score: score::TEXT_PER_REGISTER * u32::from(registers),
    })
}
