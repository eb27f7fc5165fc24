//! One frame as Markdown, for a bug report.

use crate::analysis::RowDetails;
use crate::hex::Hex;
use crate::markdown::escape;

/// `title` says who sent the frame.
pub fn frame(details: &RowDetails, title: &str, note: &str) -> String {
    let mut text =
        format!("**{}**: {}\n\n```text\n{}\n```\n", escape(title), escape(&details.text), Hex::spaced(&details.bytes));
    let fields = details.dissection.fields.iter().map(|field| {
        let bytes = Hex::spaced(details.bytes.get(field.span.clone()).unwrap_or_default());
        [bytes.to_string(), field.name.to_string(), field.value.to_string()]
    });
    table(["Bytes", "Field", "Value"], &mut { fields }, &mut text);
    let values = details.values.iter().map(|value| [value.address.to_string(), value.name.clone(), value.text.clone()]);
    table(["Address", "Point", "Value"], &mut { values }, &mut text);
    for finding in &details.findings {
        text += &format!("\n**{}** (`{}`): {}\n", finding.severity.key(), finding.code.key(), escape(&finding.message));
    }
    if !note.is_empty() {
        text += &format!("\nNote: {}\n", escape(note));
    }
    text
}

/// Writes a table, or nothing if there are no rows.
fn table(header: [&str; 3], rows: &mut dyn Iterator<Item = [String; 3]>, text: &mut String) {
    for (position, row) in rows.enumerate() {
        if position == 0 {
            *text += &format!("\n| {} |\n|---|---|---|\n", header.join(" | "));
        }
        *text += &format!("| {} |\n", row.map(|cell| escape(&cell)).join(" | "));
    }
}

#[cfg(test)]
mod tests {
    use crate::saved::tests::annotated;

    #[test]
    fn a_frame_has_its_bytes_fields_and_values_and_a_note_stays_text() {
        let analysis = annotated();
        let text = super::frame(&analysis.details(analysis.capture().entry(4).unwrap()), "Reply", "<b>|\n# hot");
        assert!(
            text.contains(
                "```text\n10 03 04 7E D0 41 C9 12 E5\n```\n\n| Bytes | Field | Value |\n|---|---|---|\n| 10 | "
            )
        );
        assert!(text.contains(" | 25.19 °C |\n"));
        assert!(text.ends_with("Note: \\<b\\>\\| \\# hot\n"));
    }
}
