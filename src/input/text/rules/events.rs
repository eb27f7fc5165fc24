//! Recognises a log's own reports of timeouts, wrong checksums and connections.
//!
//! The tables below are written in the notation of [`super::phrase`].

use std::ops::Range;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Rule;
use super::buses::AddressRelation;
use super::phrase::{hash_wording, match_len, matches_part, occurrences, tokens_of};
use super::thresholds::{MAX_EVENT_SEARCH_LEN, MAX_LABELS_LEARNED};
use crate::input::text::marks::is_letter;

/// The phrases that make a line an event.
struct EventPhrases {
    rule: Rule,
    /// A line that matches a phrase has one of these in its tokens. They are much quicker to search for.
    stems: &'static [&'static str],
    phrases: &'static [&'static str],
}

/// The first that matches decides, so causes come before their results: a timeout closes a connection.
const EVENTS: [EventPhrases; 8] = [
    EventPhrases {
        rule: Rule::ConnectionRefused,
        stems: &["refus", "errno", "verweig", "отклон", "拒绝"],
        phrases: &[
            "connection|connect|verbindung*|соединени*|подключени* .. refused|verweigert|отклон*",
            "actively refused",
            "refused .. connection",
            "econnrefused|*拒绝连接*|*连接被拒绝*",
            "errno 111|10061",
        ],
    },
    EventPhrases {
        rule: Rule::ConnectionReset,
        stems: &["reset", "forcibly", "pipe", "errno"],
        phrases: &[
            "connection reset",
            "connection was reset",
            "reset by peer",
            "forcibly closed",
            "broken pipe",
            "econnreset|epipe",
            "errno 104|10054",
        ],
    },
    EventPhrases {
        rule: Rule::ChecksumError,
        stems: &["crc", "lrc", "check", "prüf", "контрольн", "校验"],
        phrases: &[
            "bad|invalid|wrong|incorrect|falsche*|ungültige*|ошибка|неверн* crc|lrc|checksum|prüfsumme|контрольн*",
            "invalid|bad|wrong frame|response|packet|message crc|lrc|checksum",
            "error in crc|lrc|checksum",
            "crc|lrc|checksum|prüfsumme* error|err|fail*|invalid|bad|wrong|mismatch*|incorrect|exception|fehler|falsch",
            "crc|lrc|checksum check|validation|verification|is|was error|fail*|invalid|bad|wrong|mismatch|incorrect",
            "crc|lrc|checksum|checksums .. not match*|valid|ok|correct",
            "crc|lrc|checksum .. !=",
            "crcerror|crcexception|crcfehler|prüfsummenfehler|*校验错*|*校验失败*",
        ],
    },
    EventPhrases {
        rule: Rule::ConnectionUnanswered,
        stems: &["timeout", "timed", "out connecting", "no route", "unreach"],
        phrases: &[
            "dial|connect|connecting .. timeout ,",
            "connect etimedout",
            "dial|connect|connecting .. timed out",
            "connection to|attempt|failed .. timed out",
            "timeout|out connecting",
            "no route to host",
            "host unreachable",
            "host is unreachable",
            "ehostunreach",
        ],
    },
    EventPhrases {
        rule: Rule::Timeout,
        stems: &[
            "timeout",
            "timed",
            "time out",
            " no resp",
            " no repl",
            " no answ",
            " no comm",
            " not resp",
            " not repl",
            " not answ",
            "stop waiting",
            "deadline",
            "antwort",
            "zeitüber",
            "отве",
            "тайм",
            "超时",
            "无响应",
            "无应答",
        ],
        phrases: &[
            "timed out",
            "timedout|etimedout",
            "timeout|zeitüberschreitung|таймаут|*超时 ,",
            "time|тайм out|аут ,|error|occurred",
            "timeout error|exception|expired|occurred|occured|reached|exceeded|waiting|while|during|after|reading|from|on",
            "timeout : no|slave|unit|device|waiting|nothing|read|request",
            "no response|reply|answer",
            "no communication with",
            "not respond*|answer|answering|reply|replying",
            "stop waiting for response",
            "deadline exceeded",
            "keine antwort",
            "нет ответа",
            "не отвечает",
            "*无响应*|*无应答*",
        ],
    },
    EventPhrases {
        rule: Rule::ConnectionClosed,
        stems: &["closed", "lost", "terminated", "dropped", "disconnected", "verbindung", "соединени", "连接"],
        phrases: &[
            "connection|socket|verbindung|соединение .. closed|lost|terminated|dropped|getrennt|geschlossen|закрыто|разорвано",
            "closed|lost connection",
            "closed the connection",
            "disconnected|*连接断开*|*连接已断开*",
        ],
    },
    EventPhrases {
        rule: Rule::ConnectionOpened,
        stems: &["connected", "established", "opened", "accept", " new ", "verbindung", "соединени", "连接"],
        phrases: &[
            "connected to|,",
            "connection|verbindung|соединение .. established|opened|accepted|hergestellt|установлено",
            "new|accepted|accepting connection",
            "new client connection",
            "*连接成功*",
        ],
    },
    EventPhrases { rule: Rule::SettingOrCount, stems: &["timeout"], phrases: &["timeout*"] },
];

/// Just before a phrase, these make it a setting, a count, a state or a denial.
const VETOES_BEFORE: &[&str] = &[
    "no|not|never|without|kein|keine|nicht|не|нет|без",
    ",|^|:|with 0",
    "not yet|be|been",
    "on|until|before|ignore|ignoring|is|are|already|still",
    "set|setting|default|using",
    "set|setting|default|using read|response|the|socket",
    // Where a receiver drops the start of a frame, something did come.
    "buffer of # bytes",
    // A pause on the line ends every RTU frame.
    "frame|interframe|character|intercharacter|char|byte|interbyte|silence|gap|idle|inactivity",
];

/// The same, after a phrase. Each starts with the phrase's last token.
const VETOES_AFTER: &[&str] = &[
    "* =",
    "* : 0|false|true|no|none|off",
    "* : # ,|timeout*|crc|error*|ok",
    "* count*|cnt|rate|total|handling",
    "response|reply|answer expected|needed|required",
];

/// These make a line a person's writing, a line of source code, or a line of a stack trace.
const PROSE_OR_CODE: &[&str] = &[
    "i get|got|have|am|see|keep|receive|tried|try|can|always|still|only|m|ve",
    "my|we|ich|mein*|меня",
    "? ,",
    "^ raise|except|catch|throw|def|return|await|async|if|import|from|at|define|file",
    "x#|#|,|: except|raise|throw|def",
];

/// A line with one of these is about something else, unless it also has one of [`MODBUS_WORDS`].
const OTHER_PROTOCOLS: &str = "mqtt*|wifi|wi|wlan|http*|websocket*|ntp|sntp|dns|mdns|api|ota|ssh|smtp|database|db|sql*|\
                               mysql|postgres*|influx*|redis|bluetooth|ble|zigbee|cloud|broker|watchdog|\
                               sshd|systemd|dhcp*";
const MODBUS_WORDS: &str = "*modbus*|rtu|serial|rs|slave|crc";

/// Words that name nothing but a link, its two ends, its errors or the log itself. Any other word, such as "grid", is
/// a subject of the line's own.
const NEUTRAL_WORDS: &str = "\
    *modbus*|mb|rtu|ascii|serial|rs|uart|com|dev|tty*|usb|tcp|udp|ip|socket|sock|port|link|line|bus|net|network|\
    transport|stream|channel|conn*|reconnect*|comm|comms|communication|protocol|localhost|local|lan|\
    client|server|master|slave|unit|device|meter|plc|gateway|host|peer|remote|target|machine|endpoint|address|addr|id|\
    read*|writ*|send*|recv|receiv*|rx|tx|poll*|request*|response|reply|answer|query|transaction|operation|command|call|\
    dial|open*|clos*|wait*|retry*|retries|attempt*|register*|coil*|holding|input|output|data|io|os|select|\
    err|errno|error|exception|fail*|timeout|timed|out|broken|pipe|unable|cannot|could|can|unexpected*|success*|\
    java|system|asyncio|win|esp|main|root|thread|worker|sync|async|logging|msg|message|level|time|ts|status|state|\
    trace|debug|dbg|verbose|info|inf|notice|warn|warning|wrn|critical|fatal|severe|\
    jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun|am|pm|utc|ms|\
    an|the|to|from|by|with|of|on|at|in|for|is|was|has|been|be|no|not|now|new|existing|made|because|due|while|and|\
    es|konnte|keine|hergestellt|werden|da|der|die|zum|zu|mit|wurde|zielcomputer|gerät|fehler|verbindung*|\
    ошибка|сервер*|устройств*|порт*|было|не|соединени*|подключени*";

/// A line that names a port says with one of these that the port is in use.
const IN_USE_WORDS: &str = "open*|connect*|reconnect*|using|listening|communication|port|device|host|*modbus*|rtu|rs|\
                            öffne*|geöffnet|verbind*|verbunden|откры*|подключ*|соединени*|порт*|*打开*|*连接*|*串口*";
/// These say that it is not, or that it serves something else.
const NOT_IN_USE_WORDS: &str = "fail*|error|*exception|cannot|can|couldn|not|unable|denied|busy|such|missing|invalid|\
                                found|available|detected|attached|skip*|ignor*|console|*getty|kernel|gps*|\
                                nicht|fehler*|не|ошибка|*失败*|*无法*";

/// What a line's words say, whatever its numbers are.
#[derive(Clone)]
pub struct EventWording {
    /// The rule that makes the line an event, or that says why it is none although it has an event's words.
    pub rule: Rule,
    names_modbus: bool,
    /// The words that are not neutral, and that say what the event happened to: "grid" in "Connected to grid".
    subject: Rc<[String]>,
    /// The earlier words that are not neutral. They usually name the part of a program that wrote the line.
    source: Rc<[String]>,
}

impl From<Rule> for EventWording {
    fn from(rule: Rule) -> Self {
        Self { rule, names_modbus: false, subject: Rc::default(), source: Rc::default() }
    }
}

/// Remembers its answers, since a log has few messages and repeats them with other numbers.
#[derive(Default)]
pub struct EventRecognizer {
    known: FxHashMap<u64, Option<EventWording>>,
    known_uses: FxHashMap<u64, bool>,
    /// The words that stand before the log's frames. They name the logger, and perhaps the device.
    label_words: FxHashSet<String>,
    labels_learned: usize,
}

/// How many answers of one kind are remembered.
const MAX_KNOWN: usize = 1 << 14;

impl EventRecognizer {
    /// Learns the words of a label under which frames are printed.
    pub fn learn_label(&mut self, label: &str) {
        if self.labels_learned < MAX_LABELS_LEARNED {
            self.labels_learned += 1;
            self.label_words.extend(tokens_of([label]).split(' ').map(str::to_owned));
        }
    }

    /// Whether a line that has an event's words and no bytes is about the log's traffic.
    pub fn is_about_traffic(&self, wording: &EventWording, address: AddressRelation) -> bool {
        let are_known = |words: &[String]| words.iter().all(|word| self.label_words.contains(word));
        match address {
            AddressRelation::Modbus => true,
            AddressRelation::Stranger if !wording.names_modbus => false,
            _ => are_known(&wording.subject) && (wording.names_modbus || are_known(&wording.source)),
        }
    }

    /// Whether a line that names a port or a host says that the program uses it, as "Opening COM3" does.
    pub fn reports_use(&mut self, line: &str) -> bool {
        if self.known_uses.len() == MAX_KNOWN {
            self.known_uses.clear();
        }
        *self.known_uses.entry(hash_wording(0, line)).or_insert_with(|| {
            let tokens = tokens_of([line]);
            let has = |words| tokens.split(' ').any(|token| matches_part(words, token));
            has(IN_USE_WORDS) && !has(NOT_IN_USE_WORDS) && (has(MODBUS_WORDS) || !has(OTHER_PROTOCOLS))
        })
    }

    /// Returns what a line says, if it has an event's words. `parts` are its text before and after its bytes, if it
    /// has any.
    pub fn recognize(&mut self, parts: &[&str]) -> Option<EventWording> {
        let parts =
            parts.iter().map(|part| part.get(..part.floor_char_boundary(MAX_EVENT_SEARCH_LEN)).unwrap_or_default());
        if self.known.len() == MAX_KNOWN {
            self.known.clear();
        }
        self.known.entry(parts.clone().fold(0, hash_wording)).or_insert_with(|| judge(&tokens_of(parts))).clone()
    }
}

fn judge(line: &str) -> Option<EventWording> {
    let is_ascii = line.is_ascii();
    let has_stem = |stem: &&str| (!is_ascii || stem.is_ascii()) && line.contains(stem);
    let mut events = EVENTS.iter().filter(|event| event.stems.iter().any(has_stem)).peekable();
    events.peek()?;
    let tokens: Vec<&str> = line.split_terminator(' ').collect();
    let mut verdict = None;
    for event in events {
        let matches =
            |phrase: &'static &str| occurrences(phrase, &tokens).into_iter().map(move |found| (phrase, found));
        for (phrase, (start, end)) in event.phrases.iter().flat_map(matches) {
            if event.rule == Rule::SettingOrCount || is_vetoed(&tokens, start, end) {
                verdict = Some(Rule::SettingOrCount);
                continue;
            }
            let has = |phrase: &&str| !occurrences(phrase, &tokens).is_empty();
            return Some(if PROSE_OR_CODE.iter().any(has) {
                Rule::ProseOrCode.into()
            } else if has(&OTHER_PROTOCOLS) && !has(&MODBUS_WORDS) {
                Rule::OtherProtocol.into()
            } else {
                find_subject(event.rule, phrase, &tokens, start..end, has(&MODBUS_WORDS))
            });
        }
    }
    // Which error it is depends on the number, so the caller must not skip the next line that has these words.
    verdict.or(tokens.contains(&"errno").then_some(Rule::NoBytes)).map(EventWording::from)
}

/// Finds the words that say whose event it is. `found` is where the phrase stands among the tokens.
fn find_subject(rule: Rule, phrase: &str, tokens: &[&str], found: Range<usize>, names_modbus: bool) -> EventWording {
    let own_words = |range: Range<usize>| -> Rc<[String]> {
        let is_word = |token: &str| token.chars().count() > 1 && token.chars().all(is_letter);
        let is_neutral =
            |token: &str| matches_part(NEUTRAL_WORDS, token) || phrase.split(' ').any(|part| matches_part(part, token));
        let tokens = tokens.iter().take(range.end).skip(range.start);
        tokens.filter(|token| is_word(token) && !is_neutral(token)).map(|token| (*token).to_owned()).collect()
    };
    let is_at = |at: usize, words: &str| tokens.get(at).is_some_and(|token| matches_part(words, token));
    let mut start = found.start.saturating_sub(1);
    while start > 0 && is_at(start, "was|has|been|now|successfully|unexpectedly") {
        start -= 1;
    }
    let (subject, source) = match rule {
        // Anything can time out, but "no response" and a wrong checksum are the usual words of a bus.
        Rule::Timeout if !names_modbus && is_at(found.start, "time*") => (start..found.start, 0..0),
        Rule::Timeout | Rule::ChecksumError => (0..0, 0..0),
        _ => {
            // What follows "to" or "from" is the other end.
            let preposition = [found.end - 1, found.end].into_iter().find(|at| is_at(*at, "to|from|by|with"));
            let end = preposition.map_or(found.end, |at| at + 2 + usize::from(is_at(at + 1, "the|a|an")));
            (start..end, 0..start)
        }
    };
    EventWording { rule, names_modbus, subject: own_words(subject), source: own_words(source) }
}

fn is_vetoed(tokens: &[&str], start: usize, end: usize) -> bool {
    const MAX_VETO_LEN: usize = 4;
    let before = tokens.get(start.saturating_sub(MAX_VETO_LEN)..start).unwrap_or_default();
    let after = tokens.get(end - 1..).unwrap_or_default();
    let ends_before = |phrase: &&str| occurrences(phrase, before).iter().any(|(_, end)| *end == before.len());
    let ends_clause = after.first() == Some(&",");
    VETOES_BEFORE.iter().any(ends_before)
        || (!ends_clause && VETOES_AFTER.iter().any(|phrase| match_len(phrase, after).is_some()))
}
