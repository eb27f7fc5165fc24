//! Keeping a device's, a map's or a user's text from acting as Markdown.

/// One line that renders as exactly this text, also inside a table: no markup, link, mention or HTML.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    let mut previous = ' ';
    let mut characters = text.chars().map(|it| if it.is_control() { ' ' } else { it }).peekable();
    while let Some(character) = characters.next() {
        let is_markup = match character {
            '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '~' | '&' | '#' | '$' | '@' => true,
            // These two would start a link that needs no brackets.
            ':' => characters.peek() == Some(&'/'),
            '.' => previous.eq_ignore_ascii_case(&'w') && characters.peek().is_some_and(|next| next.is_alphanumeric()),
            _ => false,
        };
        escaped.extend(is_markup.then_some('\\').into_iter().chain([character]));
        previous = character;
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_is_escaped_and_plain_text_is_left_alone() {
        assert_eq!(escape("25.19 °C (bad: open circuit)"), "25.19 °C (bad: open circuit)");
        assert_eq!(escape("a|b\n<img> ![x](http://www.y) \\"), r"a\|b \<img\> !\[x\](http\://www\.y) \\");
    }
}
