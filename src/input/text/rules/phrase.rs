//! Cuts a line into lowercase tokens, and finds phrases among them.
//!
//! In a phrase, each part between spaces matches one token:
//!
//! | Part | Matches |
//! |---|---|
//! | `a\|b` | Either word. `*` at an end of a word stands for any letters |
//! | `..` | Up to [`MAX_PHRASE_GAP`] tokens of one clause, none of which is a negation |
//! | `0`, `#`, `x#` | Zero; another whole decimal number; any other number. Only a number after `errno` is kept |
//! | `^`, `,` | The start of the line; the end of a clause or of the line |

use super::thresholds::MAX_PHRASE_GAP;
use crate::input::text::marks::{is_letter, word_len};

const NEGATIONS: &str = "no|not|never|without|cannot|ok|kein|keine|nicht|не|нет|без";

pub fn tokens_of<'a>(parts: impl IntoIterator<Item = &'a str>) -> String {
    let mut tokens = String::from("^ ");
    for part in parts {
        push_tokens(part, &mut tokens);
        tokens.push_str(", ");
    }
    tokens
}

/// Adds a text to a hash that ignores the digits that the tokens ignore.
pub fn hash_wording(mut hash: u64, text: &str) -> u64 {
    let mut add = |byte: u8| hash = (hash.rotate_left(5) ^ u64::from(byte)).wrapping_mul(0x517C_C1B7_2722_0A95);
    let mut rest = text.as_bytes();
    while let [first, after @ ..] = rest {
        rest = after;
        if !first.is_ascii_digit() {
            add(*first);
            continue;
        }
        let start = text.len() - rest.len() - 1;
        while let [b'0'..=b'9', after @ ..] = rest {
            rest = after;
        }
        let (before, number) = text.as_bytes().get(..text.len() - rest.len()).unwrap_or_default().split_at(start);
        let is_kept = number == b"0" || matches!(before, [.., b'n' | b'N', b'o' | b'O', b' ']);
        for digit in if is_kept { number } else { b"1" } {
            add(*digit);
        }
    }
    add(b'\n');
    hash
}

/// Returns the start and the end of each match of a phrase.
pub fn occurrences(phrase: &str, tokens: &[&str]) -> Vec<(usize, usize)> {
    let (first_part, rest) = phrase.split_once(' ').unwrap_or((phrase, ""));
    let mut found = Vec::new();
    for word in first_part.split('|') {
        for (start, _) in tokens.iter().enumerate().filter(|(_, token)| matches_word(word, token)) {
            let len = tokens.get(start + 1..).and_then(|later| match_len(rest, later));
            found.extend(len.map(|len| (start, start + 1 + len)));
        }
    }
    found
}

/// Returns how many of the first tokens a phrase matches.
pub fn match_len(phrase: &str, tokens: &[&str]) -> Option<usize> {
    if phrase.is_empty() {
        return Some(0);
    }
    let (part, rest) = phrase.split_once(' ').unwrap_or((phrase, ""));
    let skips = if part == ".." {
        // The comma after a number may be that of an address, as in "(192.0.2.1, 502)".
        let ends_clause = |at: usize| !matches!(tokens.get(at.wrapping_sub(1)), Some(&("#" | "x#")));
        let can_skip = |(at, token): &(usize, &&str)| {
            if **token == "," { !ends_clause(*at) } else { !matches_part(NEGATIONS, token) }
        };
        0..=tokens.iter().enumerate().take(MAX_PHRASE_GAP).take_while(can_skip).count()
    } else {
        matches_part(part, tokens.first()?).then_some(1..=1)?
    };
    skips.into_iter().find_map(|skip| Some(skip + match_len(rest, tokens.get(skip..)?)?))
}

pub fn matches_part(part: &str, token: &str) -> bool {
    part.split('|').any(|word| matches_word(word, token))
}

fn matches_word(word: &str, token: &str) -> bool {
    let token = token.as_bytes();
    match word.as_bytes() {
        [b'*', inner @ .., b'*'] => token.windows(inner.len()).any(|window| window == inner),
        [b'*', end @ ..] => token.ends_with(end),
        [start @ .., b'*'] => token.starts_with(start),
        word => token == word,
    }
}

fn push_tokens(mut text: &str, tokens: &mut String) {
    while let Some(first) = text.chars().next() {
        let (len, token) = if let Some(len) = number_len(text) {
            (len, number_token(text.get(..len).unwrap_or_default(), tokens))
        } else if is_letter(first) {
            let len = word_len(text);
            let word = text.get(..len).unwrap_or_default();
            if word.is_ascii() {
                tokens.extend(word.bytes().map(|byte| char::from(byte.to_ascii_lowercase())));
            } else {
                tokens.push_str(&word.to_lowercase());
            }
            tokens.push(' ');
            // The digits of "CRC16" belong to the word.
            (len + text.bytes().skip(len).take_while(u8::is_ascii_digit).count(), "")
        } else {
            match text.as_bytes() {
                [b'!', b'=', ..] => (2, "!="),
                [b'.', next, ..] if next.is_ascii_alphanumeric() => (1, ""),
                [b',' | b';' | b'.' | b'!' | b')' | b']' | b'}', ..] => (1, ","),
                [b':', ..] => (1, ":"),
                [b'=', ..] => (1, "="),
                [b'?', ..] => (1, "?"),
                _ => (first.len_utf8(), if first == '。' { "," } else { "" }),
            }
        };
        if !token.is_empty() {
            tokens.extend([token, " "]);
        }
        text = text.get(len..).unwrap_or_default();
    }
}

/// Returns the length of the number that the text starts with. It may be hex, have a unit, or be a time or an address.
fn number_len(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let hex_len = bytes.iter().take_while(|byte| byte.is_ascii_hexdigit()).count();
    let is_hex_word = bytes.get(..hex_len)?.iter().any(u8::is_ascii_digit)
        && !bytes.get(hex_len).is_some_and(u8::is_ascii_alphanumeric);
    if !is_hex_word && !bytes.first()?.is_ascii_digit() {
        return None;
    }
    let mut len = hex_len;
    loop {
        match bytes.get(len..)? {
            [b'.' | b':' | b'-' | b'/', b'0'..=b'9', ..] => len += 2,
            [next, ..] if next.is_ascii_alphanumeric() => len += 1,
            _ => return Some(len),
        }
    }
}

fn number_token<'a>(number: &'a str, tokens_before: &str) -> &'a str {
    if number == "0" || tokens_before.ends_with(" errno ") {
        number
    } else if number.bytes().all(|byte| byte.is_ascii_digit()) {
        "#"
    } else {
        "x#"
    }
}
