//! Escaping of text from a device, a map or a user, so that it is not read as Markdown.

/// Returns one line that renders as exactly this text, also inside a table. It has no markup, link, mention or HTML.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    let mut previous = ' ';
    let mut characters = text.chars().map(|character| if character.is_control() { ' ' } else { character }).peekable();
    while let Some(character) = characters.next() {
        let is_markup = match character {
            '\\' | '`' | '*' | '_' | '[' | ']' | '<' | '>' | '|' | '~' | '&' | '#' | '$' | '@' => true,
            // `://` and `www.` would start an automatic link.
            ':' => characters.peek() == Some(&'/'),
            '.' => previous.eq_ignore_ascii_case(&'w') && characters.peek().is_some_and(|next| next.is_alphanumeric()),
            _ => false,
        };
        if is_markup {
            escaped.push('\\');
        }
        escaped.push(character);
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
