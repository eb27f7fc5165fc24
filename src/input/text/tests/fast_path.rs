//! The lexer's fast path through lists must change nothing.

use fastrand::Rng;

use super::super::lexer::Lexer;
use super::super::span::Span;
use super::generated::render;
use super::traffic::conversation;
use crate::protocol::Framing;

/// Returns all that the lexer finds in each line.
fn lex(text: &str, avoids_fast_path: bool) -> Vec<String> {
    let mut lexer = Lexer::default();
    lexer.avoids_fast_path = avoids_fast_path;
    let mut start = 0;
    let lex_line = |line: &str| {
        let mut numbers = Vec::new();
        lexer.read(text.as_bytes(), Span::new(start, start + line.len()), &mut numbers);
        start += line.len() + 1;
        format!("{line}\n{numbers:?}\n{:?} {:?}", lexer.stamps, lexer.punctuation)
    };
    text.split('\n').map(lex_line).collect()
}

fn check(text: &str) {
    for (fast, general) in lex(text, false).into_iter().zip(lex(text, true)) {
        assert!(fast == general, "{fast}\n\nis not\n\n{general}");
    }
}

#[test]
fn the_fast_path_changes_nothing_in_logs() {
    for (_, text, _) in super::cases() {
        check(&text);
    }
    for seed in 0..300 {
        let mut rng = Rng::with_seed(seed);
        let messages = conversation(&mut rng, Framing::Rtu, 2);
        check(&render(&mut rng, &messages));
    }
}

#[test]
fn the_fast_path_changes_nothing_in_lists_with_odd_members() {
    const SEPARATORS: [&str; 14] = [" ", ", ", ",", ":", "-", ".", "][", " 0x", ", 0x", " $", " -", ";", "\t", "', '"];
    const ODD: [&str; 18] = [
        "",
        "7",
        "132",
        "0103",
        "ffffff84",
        "b",
        "0x",
        "01h",
        "1u8",
        "ms",
        "word",
        "10:00:01",
        "10:00:01.100",
        "12.500",
        "2024-01-15",
        "1705312801",
        "\n",
        "\\n",
    ];
    let mut rng = Rng::with_seed(1);
    for _ in 0..3000 {
        let separator = rng.choice(SEPARATORS).unwrap();
        let member = |rng: &mut Rng| match rng.u8(..8) {
            0 => format!("{separator}{}", rng.choice(ODD).unwrap()),
            1 => format!("{}{:02X}", rng.choice(SEPARATORS).unwrap(), rng.u8(..)),
            _ => format!("{separator}{:02X}", rng.u8(..)),
        };
        check(&((0..12).map(|_| member(&mut rng)).collect::<String>() + "\nthe end of the page"));
    }
}
