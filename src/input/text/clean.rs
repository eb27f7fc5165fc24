//! Undoes what terminals, editors, browsers and forums do to a log.

const ESCAPE: u8 = 0x1B;

const ENTITIES: [(&str, char); 7] =
    [("&lt;", '<'), ("&gt;", '>'), ("&amp;", '&'), ("&nbsp;", ' '), ("&quot;", '"'), ("&#39;", '\''), ("&#x27;", '\'')];

/// Appends `text` with plain line ends, spaces and punctuation, and without colours or quoting.
pub fn clean(text: &str, out: &mut String) {
    let start = out.len();
    normalize(text, out);
    if is_quoted(text) {
        let quoted = out.split_off(start);
        unquote(&quoted, out);
    }
}

/// Logs mark what they sent with ">" too, but then they mark what they received with "<".
fn is_quoted(text: &str) -> bool {
    let mut has_quote = false;
    for at in memchr::memchr2_iter(b'<', b'>', text.as_bytes()) {
        match (text.as_bytes().get(at.wrapping_sub(1)), text.as_bytes().get(at..)) {
            (None | Some(b'\n' | b'\r'), Some([b'<', ..])) => return false,
            (None | Some(b'\n' | b'\r'), Some([b'>', b' ', ..])) => has_quote = true,
            _ => {}
        }
    }
    has_quote
}

/// Removes one level of quoting, and then any below it.
fn unquote(text: &str, out: &mut String) {
    const MAX_DEPTH: usize = 8;
    let mut text = text.to_owned();
    for _ in 0..MAX_DEPTH {
        let lines = text.split_inclusive('\n');
        text = lines.map(|line| line.strip_prefix("> ").or(line.strip_prefix('>')).unwrap_or(line)).collect();
        if !is_quoted(&text) {
            break;
        }
    }
    out.push_str(&text);
}

fn normalize(mut text: &str, out: &mut String) {
    // The last four start the UTF-8 of every character that `plain` changes.
    let is_suspect = |byte: u8| matches!(byte, b'\r' | 0 | ESCAPE | b'&' | 0xC2 | 0xE2 | 0xE3 | 0xEF);
    let is_ascii = text.is_ascii() && memchr::memchr(0, text.as_bytes()).is_none();
    loop {
        let found = match is_ascii {
            true => memchr::memchr3(b'\r', ESCAPE, b'&', text.as_bytes()),
            false => text.bytes().position(is_suspect),
        };
        let Some((kept, rest)) = found.and_then(|at| text.split_at_checked(at)) else { return out.push_str(text) };
        out.push_str(kept);
        let (len, replacement) = replace(rest);
        out.extend(replacement);
        text = rest.get(len..).unwrap_or_default();
    }
}

/// Returns how much of the start of `text` to drop, and what to put in its place.
fn replace(text: &str) -> (usize, Option<char>) {
    match text.as_bytes() {
        [b'\r', b'\n', ..] => (1, None),
        // Line ends that were converted to Windows form twice.
        [b'\r', b'\r', b'\n', ..] => (2, None),
        [ESCAPE, b'[', rest @ ..] => {
            let parameters = rest.iter().take_while(|byte| (0x20..0x40).contains(*byte)).count();
            (2 + parameters + usize::from(rest.get(parameters).is_some_and(u8::is_ascii_graphic)), None)
        }
        [ESCAPE, b'(', b'B', ..] => (3, None),
        [b'&', ..] => match ENTITIES.iter().find(|(name, _)| text.starts_with(name)) {
            Some((name, character)) => (name.len(), Some(*character)),
            None => (1, Some('&')),
        },
        _ => text.chars().next().map_or((0, None), |character| (character.len_utf8(), plain(character))),
    }
}

fn plain(character: char) -> Option<char> {
    const FULL_WIDTH_OFFSET: u32 = '！' as u32 - '!' as u32;
    Some(match character {
        '\0' | '\u{1B}' | '\u{AD}' | '\u{200B}'..='\u{200F}' | '\u{202A}'..='\u{202E}' | '\u{2060}' | '\u{FEFF}' => {
            return None;
        }
        '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => '\n',
        '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{205F}' | '\u{3000}' => ' ',
        '\u{2010}'..='\u{2015}' | '\u{2212}' => '-',
        '‘' | '’' => '\'',
        '“' | '”' | '„' => '"',
        '│' | '┃' | '┊' => '|',
        '、' => ',',
        '【' => '[',
        '】' => ']',
        '！'..='～' => char::from_u32(u32::from(character) - FULL_WIDTH_OFFSET)?,
        _ => character,
    })
}
