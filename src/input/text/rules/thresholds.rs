//! The numbers behind the log reader's decisions, in the order of its stages, each with its reason.

use std::time::Duration;

// Finding runs.

/// A run of this many numbers is data, and ends its label. An IPv4 address has one fewer.
pub const MIN_DATA_NUMBERS: usize = 5;
/// A single word of this many characters is data. It is a read request in packed hex, without its checksum.
pub const MIN_DATA_WORD_LEN: usize = 12;
/// With more templates than this, all are forgotten and learned again. A log has dozens; only prose has so many.
pub const MAX_TEMPLATES: usize = 4096;
/// How many styles of trusted templates are tried on the other templates. A paste seldom mixes more than three.
pub const MAX_KNOWN_STYLES: usize = 16;

// Choosing a template's decoder.

/// How many characters of a template's runs each decoder is tried on: a few of the longest frames.
pub const FORMAT_SAMPLE_LEN: usize = 3000;
/// How many of the logger's own numbers may stand before the bytes: a counter, a port, an offset and a length.
pub const MAX_LEADING_NUMBERS: usize = 4;
/// How many of them may stand after the bytes: a length and a duration.
pub const MAX_TRAILING_NUMBERS: usize = 2;
/// A table with one byte in each row has at most this many columns of numbers, as logic analyzers export it.
pub const MAX_TABLE_COLUMNS: usize = 8;
/// A decoder that drops numbers must put more than one in this many bytes into valid frames. About a hundred such
/// decoders are tried, so one of them often finds a single frame by chance.
pub const TRIMMED_PROOF_SHARE: usize = 3;
/// The evidence that a decoder needs. A checksum with no known length counts one, and so does dropping no numbers.
/// Any other valid frame counts two. So one bare checksum is not enough for a decoder that drops numbers.
pub const MIN_DECODER_EVIDENCE: usize = 2;
/// Without a checksum, octal is assumed only for this many numbers: more than a Modbus/TCP request has bytes.
pub const MIN_OCTAL_NUMBERS: usize = 13;
/// A single number of this many digits may be the last offset of a dump. `od` prints six or seven.
pub const MIN_OFFSET_DIGITS: usize = 6;

// Proving runs.

/// The shortest RTU frame: a unit, a function and a CRC.
pub const MIN_FRAME_LEN: usize = 4;
/// The shortest frame takes this many characters in packed hex, and more in any other notation.
pub const MIN_FRAME_TEXT_LEN: usize = 2 * MIN_FRAME_LEN;
/// A template is trusted when one in this many of its bytes is in a valid frame. The share is small, because
/// dumped packets are mostly headers, and a bad line gives mostly damaged frames.
pub const TRUSTED_SHARE: usize = 16;
/// A run that cannot be decoded counts against that share as one byte for this many characters, as in binary.
pub const MAX_CHARS_PER_BYTE: usize = 8;

// Telling the order of the lines.

/// Times or counters fall if they step down more than this many times as often as up. Threads reorder a few lines.
pub const FALLING_STEP_RATIO: usize = 3;
/// A line counter steps by at most this much. Lengths and unit ids also fall, but by larger steps.
pub const MAX_COUNTER_STEP: u64 = 2;
/// Without times, this many falling counters or reversed pairs show a newest-first log. One can be a late reply.
pub const MIN_REVERSED_STEPS: usize = 2;
/// Reversed pairs alone must be more than this many times as frequent as pairs in order. When one request is
/// repeated, each reply also fits the request after it.
pub const REVERSED_PAIR_RATIO: usize = 2;
/// This many falling clock times show a newest-first log, whatever the pairs say. Two can be pasted excerpts.
pub const MIN_FALLING_TIMES: usize = 3;
/// Elapsed times are really durations if more than one in this many falls. A true uptime falls only at a restart.
pub const FALLING_DURATION_SHARE: usize = 5;

// Accepting runs.

/// In an untrusted template with this many runs, a checksum may fit by chance: the lines are a table or a counter.
/// A paste has fewer lines, and all of them were chosen by a person.
pub const MANY_RUNS: usize = 32;
/// How many of an untrusted template's long runs vote on whether it is likely to print frames. It bounds the work.
pub const MAX_VOTERS: usize = 64;
/// The vote of a run with a frame's function and length. It outweighs two others, as a bad line gives much noise.
pub const FRAME_VOTE: i32 = 2;
/// The vote of a run that does not start with a known function. One that only starts with one does not vote.
pub const NO_FRAME_VOTE: i32 = -1;
/// Unlabelled lists of plain numbers are a pasted request and its reply. More lines of them are a table.
pub const MAX_BARE_LISTS: usize = 2;
/// Plain numbers count as bytes from this many on, if a trusted template writes its bytes in the same way. Two
/// numbers side by side are common in any message.
pub const MIN_ALIKE_NUMBERS: usize = 3;

// The more that bytes look like a frame, the more words may stand between their direction mark and them.

/// For a whole frame in all but the checksum: "sending to the inverter: ...".
pub const MARK_DISTANCE_FOR_FRAME: usize = 3;
/// For the start of a frame: "received from meter: ...".
pub const MARK_DISTANCE_FOR_START: usize = 2;
/// For any other bytes, after a mark that is a clear word or an arrow: "RX buffer: ...".
pub const MARK_DISTANCE_FOR_NOISE: usize = 1;
/// For fewer bytes than a frame, or after a vague mark such as "read": no word between.
pub const MARK_ADJACENT: usize = 0;

// The fallback parser.

/// It stops trying a kind of line that has given nothing this often, so that chatter costs little time.
pub const MAX_FALLBACK_FAILURES: u8 = 100;
/// A frame whose fields are scattered has at least this many numbers: a unit, a function and the rest.
pub const MIN_SCATTERED_NUMBERS: usize = 3;
/// A line with more wrong characters or words than this was not meant to be a frame, and gets no remark.
pub const MAX_TYPING_FAULTS: usize = 2;

// Sides.

/// How many lines a heading can be above its bytes: a blank line, a row of column numbers and a border may come
/// between them.
pub const HEADING_REACH: usize = 4;
/// A side is mixed if its rarer direction is more than one in this many of the other. Fewer are misread frames.
pub const MIXED_SIDE_SHARE: usize = 4;
/// "Request" and "response" only qualify a mark that is at most this many words before them, as in "received a
/// new request".
pub const MAX_QUALIFIER_DISTANCE: usize = 3;
/// They are the object of "to", "for" or "of" within this many words, as in "reply to the request".
pub const MAX_LINK_DISTANCE: usize = 2;
/// Where each line has one byte, a pause this many times as long as the previous one starts a frame. RTU asks for
/// 3.5 character times.
pub const FRAME_PAUSE_RATIO: u64 = 3;

// Second prints.

/// How many accepted runs away the full frame may be from its excerpt. A library prints a frame's header, body and
/// checksum on a line each.
pub const EXCERPT_REACH: usize = 4;
/// How many earlier prints are compared with a run: a request, a reply in several pieces, and their neighbours.
pub const MAX_REMEMBERED_PRINTS: usize = 8;
/// How many bytes of each are kept: about twice the longest ASCII frame.
pub const MAX_REMEMBERED_LEN: usize = 1024;
/// Two prints of the same bytes are at most this far apart, which is one tick of a clock that shows whole seconds.
pub const SECOND_PRINT_WINDOW: Duration = Duration::from_secs(1);
/// Fewer bytes than this are found inside any frame by chance, so they count as a second print only at its end.
pub const MIN_DISTINCT_LEN: usize = 3;
/// No master waits less than this for a reply before it sends the request again.
pub const MIN_RETRY_DELAY: Duration = Duration::from_millis(100);
/// The time of one byte at 1200 baud. A log may say "sent" only when the last byte has left such a slow line.
pub const SLOWEST_BYTE_TIME: Duration = Duration::from_millis(10);

// Buses.

/// How many hosts and ports are told apart: every host of a /24 network. It bounds the memory and the time.
pub const MAX_ADDRESSES: usize = 256;
/// An address is sought within this many characters before the bytes, or before the end of the line.
pub const MAX_ADDRESS_SEARCH_LEN: usize = 512;
/// How many of a page's requests are searched for hosts that share a bus. A master soon comes round to each host.
pub const MAX_REQUESTS_SAMPLED: usize = 64;
/// Of how many labels the words are remembered. A log has few labels, unless they hold changing text.
pub const MAX_LABELS_LEARNED: usize = 256;
/// How many accepted runs away a second print without an address may be from the print that has one. Further away,
/// the same bytes may well be another bus's.
pub const SECOND_PRINT_REACH: usize = 2;
/// How many unanswered requests of one address are compared with a reply. Few masters have more under way.
pub const MAX_OPEN_REQUESTS: usize = 8;

// Events.

/// How much of a line is searched for an event. What follows in a longer line is data.
pub const MAX_EVENT_SEARCH_LEN: usize = 1024;
/// How many tokens may stand between two parts of a phrase, as in "connection to Modbus server X established".
pub const MAX_PHRASE_GAP: usize = 6;
