//! Finds the serial ports and the hosts that a line names. `rules/buses` decides which of them are buses.

use std::ops::RangeInclusive;

use super::char_class::CharClass;

/// Modbus/TCP's own ports, and those on which simulators, inverters and serial device servers listen by default.
const MODBUS_PORTS: [RangeInclusive<u16>; 11] = [
    502..=510,
    802..=802,
    1502..=1503,
    4001..=4016,
    4196..=4196,
    5020..=5029,
    5502..=5502,
    6607..=6607,
    8502..=8502,
    8899..=8899,
    10502..=10502,
];
/// SSH, DNS, HTTP, NTP, MQTT and databases. Programs that speak Modbus log these connections too.
const FOREIGN_PORTS: [u16; 13] = [22, 53, 80, 123, 443, 1883, 3306, 5432, 6379, 8080, 8086, 8123, 8883];
/// Linux gives clients ports from here on, and other current systems from 49152.
const MIN_EPHEMERAL_PORT: u16 = 32768;
/// Older systems and small devices give these ports to clients, but servers use them too.
pub const OLD_EPHEMERAL_PORTS: RangeInclusive<u16> = 1024..=5000;
/// Four numbers that start lower than this, with no port, are more often a version than a local address.
const MIN_FIRST_OCTET: u8 = 10;
/// After a host name, a lower number is not taken for a port. The minutes of a time are lower.
const MIN_NAMED_PORT: u16 = 100;
/// A longer name is not a device's path or a host.
const MAX_NAME_LEN: usize = 100;

/// The last part of a host name that needs no other sign of being one.
const DOMAINS: &str = "local lan home internal localdomain box arpa com net org";
/// `client.py:502` is a line of source code.
const SOURCE_EXTENSIONS: &str = "c cc cpp cxx h hpp ino py go rs js mjs ts java kt cs vb rb php pl pm lua ex erl sh";
/// `addr:502` is a field.
const FIELD_NAMES: &str = "port addr address adr start offset reg register value val len length size count id tid \
                           txid seq pid thread line unit slave time t ms tx rx tcp udp modbus data";
/// `fw 12.1.0.3` is a version, and `local 10.0.0.2` is this end of the connection.
const VERSION_WORDS: &str = "v ver version fw firmware build rev release";
const CLIENT_WORDS: &str = "local client master";
/// A plain word after one of these is a host, however it is spelled.
const HOST_WORDS: &str = "to from host server tcp udp rtu";

/// A serial port or a host, as a line names it.
#[derive(Clone, Copy)]
pub struct Address<'a> {
    pub host: &'a str,
    pub port: Option<u16>,
    pub kind: AddressKind,
    /// Where it starts and ends in the text, with its port.
    pub start: usize,
    pub end: usize,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum AddressKind {
    SerialPort,
    /// An IP address, a URL's host, or a name in a domain.
    #[default]
    Host,
    /// Any other word before a Modbus port, such as `plc1:502`. It could also be a counter or a module's line.
    Word,
}

/// How surely an address is where devices are reached, from least to most.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum AddressRank {
    /// Its port belongs to another protocol.
    Foreign,
    /// The client's end of a connection, or a version number.
    #[default]
    NoBus,
    /// A plain word that is written like a place in source code, such as `MeterTask:502`.
    SourcePosition,
    NoPort,
    /// Its port may be a client's or a server's.
    AmbiguousPort,
    ServerPort,
    /// A serial port, or a host with a Modbus port.
    Modbus,
}

impl Address<'_> {
    /// `text` is the text in which it was found.
    pub fn rank(&self, text: &str) -> AddressRank {
        let word_before = || self.word_before(text);
        let is_version = || {
            let first = self.host.split('.').next().and_then(|first| first.parse::<u8>().ok());
            first.is_some_and(|first| first < MIN_FIRST_OCTET)
                || self.host.ends_with(".0")
                || is_in(VERSION_WORDS, word_before())
        };
        match self.port {
            _ if self.kind == AddressKind::SerialPort => AddressRank::Modbus,
            // A server that listens on all interfaces.
            _ if self.host == "0.0.0.0" => AddressRank::NoBus,
            _ if self.kind == AddressKind::Word && self.is_written_like_code(text) => AddressRank::SourcePosition,
            Some(port) if is_modbus_port(port) => AddressRank::Modbus,
            Some(port) if FOREIGN_PORTS.contains(&port) => AddressRank::Foreign,
            Some(MIN_EPHEMERAL_PORT..) => AddressRank::NoBus,
            _ if is_in(CLIENT_WORDS, word_before()) => AddressRank::NoBus,
            Some(port) if OLD_EPHEMERAL_PORTS.contains(&port) => AddressRank::AmbiguousPort,
            Some(_) => AddressRank::ServerPort,
            None if is_version() => AddressRank::NoBus,
            None => AddressRank::NoPort,
        }
    }

    /// Whether the word before it says that it is a client.
    pub fn is_called_client(&self, text: &str) -> bool {
        is_in(CLIENT_WORDS, self.word_before(text)) || is_in("from peer by", self.word_before(text))
    }

    fn word_before<'t>(&self, text: &'t str) -> &'t str {
        let before = text.get(..self.start).unwrap_or_default();
        let before = before.trim_end_matches([' ', ':', '=', '(', '[', '"', '\'']);
        before.rsplit(|character: char| !character.is_ascii_alphabetic()).next().unwrap_or_default()
    }

    /// Loggers write a class, a package or a function before the number of a line. Such names seldom have digits.
    fn is_written_like_code(&self, text: &str) -> bool {
        let (before, after) = (text.get(..self.start).unwrap_or_default(), text.get(self.end..).unwrap_or_default());
        let name = self.host.rsplit('.').next().unwrap_or_default();
        let is_class =
            name.bytes().any(|byte| byte.is_ascii_uppercase()) && name.bytes().any(|byte| byte.is_ascii_lowercase());
        let is_in_package =
            self.host.split_once('.').is_some_and(|(first, _)| is_class || is_in("com org net io", first));
        let is_in_module =
            before.strip_suffix(':').is_some_and(|module| !module.ends_with(|last: char| last.is_ascii_digit()));
        let is_before_message = after.starts_with(" - ");
        let has_digit = name.bytes().any(|byte| byte.is_ascii_digit());
        (is_in_package || (!has_digit && (is_class || is_in_module || is_before_message)))
            && !is_in(HOST_WORDS, self.word_before(text))
    }

    /// Appends the usual spelling, so that `com3` and `COM3`, or `ttyS0` and `/dev/ttyS0`, are one bus.
    pub fn push_name(&self, name: &mut String) {
        match (self.kind, self.host.as_bytes()) {
            (AddressKind::SerialPort, [b't', ..]) => name.extend(["/dev/", self.host]),
            (AddressKind::SerialPort, [b'C' | b'c', ..]) => {
                name.extend(["COM", self.host.get(3..).unwrap_or_default()])
            }
            _ => name.push_str(self.host),
        }
        if let Some(port) = self.port {
            name.push(':');
            name.push_str(itoa::Buffer::new().format(port));
        }
    }
}

/// Calls `found` for each address in the text, from left to right.
pub fn find_all<'a>(text: &'a str, found: &mut dyn FnMut(Address<'a>)) {
    let bytes = text.as_bytes();
    let mut at = 0;
    while let Some(first) = bytes.get(at) {
        if !CharClass::of(*first).has(CharClass::ALPHANUMERIC) {
            at += 1;
            continue;
        }
        let end = CharClass::ALPHANUMERIC.end(bytes, at);
        let address = match (first, bytes.get(end)) {
            (_, Some(b']')) if bytes.get(end + 1) == Some(&b':') => {
                ipv6_before(text, end).or_else(|| serial_port_at(text, at, end))
            }
            (b'0'..=b'9', Some(b'.'))
                if matches!(bytes.get(end + 2..end + 5), Some([b'.', _, _] | [_, b'.', _] | [_, _, b'.'])) =>
            {
                ipv4_at(text, at)
            }
            (b'0'..=b'9', Some(b':')) if !matches!(bytes.get(end + 3), Some(b'0'..=b'9')) => None,
            (b'C' | b'c' | b't' | b'd', _) if let Some(port) = serial_port_at(text, at, end) => Some(port),
            (_, Some(b':')) => host_name_before(text, end),
            _ => None,
        };
        at = end;
        if let Some(address) = address {
            found(address);
            at = address.end.max(end);
        }
    }
}

fn is_modbus_port(port: u16) -> bool {
    MODBUS_PORTS.iter().any(|ports| ports.contains(&port))
}

fn is_in(list: &str, word: &str) -> bool {
    !word.is_empty()
        && list.as_bytes().split(|byte| *byte == b' ').any(|known| known.eq_ignore_ascii_case(word.as_bytes()))
}

fn serial_port_at(text: &str, word_start: usize, word_end: usize) -> Option<Address<'_>> {
    const DEVICES: [&str; 8] = ["tty", "cu.", "cua", "serial", "pts/", "rfcomm", "rs485", "modbus"];
    let (before, rest) = text.split_at_checked(word_start)?;
    let path_end = |extra: &[u8]| {
        let len = rest.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || extra.contains(byte)).count();
        word_start + rest.get(..len).unwrap_or_default().trim_end_matches(['.', '-', '/', '_']).len()
    };
    let (start, end) = match text.as_bytes().get(word_start..word_end)? {
        [b'C' | b'c', b'O' | b'o', b'M' | b'm', number @ ..]
            if matches!(number, [b'1'..=b'9', ..]) && number.len() <= 3 && number.iter().all(u8::is_ascii_digit) =>
        {
            (word_start, word_end)
        }
        [b't', b't', b'y', b'A'..=b'Z', .., b'0'..=b'9'] | [b't', b't', b'y', b'm', b'x', b'c', _] => {
            (word_start, path_end(b"-"))
        }
        b"dev"
            if before.ends_with('/')
                && DEVICES
                    .iter()
                    .any(|device| rest.strip_prefix("dev/").is_some_and(|path| path.starts_with(device))) =>
        {
            // The names under by-path have colons. After any other, a colon starts the port's settings.
            (word_start - 1, path_end(if rest.starts_with("dev/serial/by-path/") { b"/._-:" } else { b"/._-" }))
        }
        _ => return None,
    };
    let host = text.get(start..end).filter(|host| host.len() <= MAX_NAME_LEN)?.trim_end_matches(':');
    Some(Address { host, port: None, kind: AddressKind::SerialPort, start, end })
}

fn ipv4_at(text: &str, start: usize) -> Option<Address<'_>> {
    let bytes = text.as_bytes();
    if matches!(bytes.get(..start)?, [.., digit, b'.'] if digit.is_ascii_hexdigit()) {
        return None;
    }
    let mut end = start;
    for octet in 0..4 {
        let dot = usize::from(octet > 0);
        let (value, digits_end) = number_at(bytes, end + dot).filter(|_| dot == 0 || bytes.get(end) == Some(&b'.'))?;
        u8::try_from(value).ok()?;
        end = digits_end;
    }
    let host = text.get(start..end)?;
    let (port, end) = match bytes.get(end..)? {
        // tcpdump and netstat write the port as a fifth number. Dotted bytes have no arrow, and none is above 255.
        [b'.', next, ..] if next.is_ascii_hexdigit() => {
            let (port, port_end) = number_at(bytes, end + 1)?;
            let has_arrow = bytes.get(port_end..)?.starts_with(b" > ") || bytes.get(..start)?.ends_with(b" > ");
            (Some(Some(port).filter(|port| has_arrow || *port > u16::from(u8::MAX))?), port_end)
        }
        _ => port_after(bytes, end).map_or((None, end), |(port, end)| (Some(port), end)),
    };
    Some(Address { host, port, kind: AddressKind::Host, start, end })
}

/// `end` is the closing bracket of `[fe80::1]:502` or `[fe80::1%eth0]:502`.
fn ipv6_before(text: &str, end: usize) -> Option<Address<'_>> {
    let zone = name_start(text, end, |byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_'));
    let digits_end = text.get(..zone)?.strip_suffix('%').map_or(end, str::len);
    let start = name_start(text, digits_end, |byte| byte.is_ascii_hexdigit() || byte == b':').checked_sub(1)?;
    let host = text.get(start..=end).filter(|host| host.starts_with('['))?;
    let has_all_groups = host.contains("::") || host.bytes().filter(|byte| *byte == b':').count() == 7;
    let (port, end) = number_at(text.as_bytes(), end + 2).filter(|_| has_all_groups)?;
    Some(Address { host, port: Some(port), kind: AddressKind::Host, start, end })
}

/// `end` is the colon before the port. A host name without a port cannot be told from any other word.
fn host_name_before(text: &str, end: usize) -> Option<Address<'_>> {
    let (port, port_end) = number_at(text.as_bytes(), end + 1).filter(|(port, _)| *port >= MIN_NAMED_PORT)?;
    let start = name_start(text, end, |byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'_'));
    let host = text.get(start..end).filter(|host| host.starts_with(|first: char| first.is_ascii_alphabetic()))?;
    let last_part = host.rsplit_once('.').map_or("", |(_, last)| last);
    let is_field = || is_in(FIELD_NAMES, host) || host.contains('_');
    let kind = if is_in(SOURCE_EXTENSIONS, last_part) {
        return None;
    } else if text.get(..start)?.ends_with("://") || host == "localhost" || is_in(DOMAINS, last_part) {
        AddressKind::Host
    } else if is_modbus_port(port) && !is_field() {
        AddressKind::Word
    } else {
        return None;
    };
    Some(Address { host, port: Some(port), kind, start, end: port_end })
}

fn name_start(text: &str, end: usize, is_part: fn(u8) -> bool) -> usize {
    let before = text.as_bytes().get(..end).unwrap_or_default();
    end - before.iter().rev().take(MAX_NAME_LEN).take_while(|byte| is_part(**byte)).count()
}

/// Reads the port in `host:502`, `[host]:502`, `('host', 502)`, `host, port 502` and `"host","port":502`. A Modbus
/// port may also stand in the next column.
fn port_after(text: &[u8], host_end: usize) -> Option<(u16, usize)> {
    const MAX_PUNCTUATION: usize = 4;
    let skip_punctuation = |at: usize| {
        at + text.iter().skip(at).take(MAX_PUNCTUATION).take_while(|byte| b" ,:=\"'".contains(byte)).count()
    };
    let start = match text.get(host_end..)? {
        [b':', b'1'..=b'9', ..] => host_end + 1,
        [b']', b':', ..] => host_end + 2,
        [b'\'', b',', b' ', b'1'..=b'9', ..] => host_end + 3,
        _ => {
            let gap = text.iter().skip(host_end).take(MAX_PUNCTUATION).take_while(|byte| b" \t,;|\"".contains(byte));
            if let Some(column) = number_at(text, host_end + gap.count()).filter(|(port, _)| is_modbus_port(*port)) {
                return Some(column);
            }
            let word = skip_punctuation(host_end);
            text.get(word..word + 4).filter(|word| word.eq_ignore_ascii_case(b"port"))?;
            skip_punctuation(word + 4)
        }
    };
    number_at(text, start)
}

/// Reads a whole word that is a decimal number with no leading zero. Returns it, and where it ends.
fn number_at(text: &[u8], start: usize) -> Option<(u16, usize)> {
    let (mut value, mut end) = (0_u16, start);
    while let Some(digit @ b'0'..=b'9') = text.get(end) {
        if value == 0 && end > start {
            return None;
        }
        value = value.checked_mul(10)?.checked_add(u16::from(digit - b'0'))?;
        end += 1;
    }
    (end > start && !CharClass::at(text, end).has(CharClass::ALPHANUMERIC)).then_some((value, end))
}
