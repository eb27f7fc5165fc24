//! TOML as Telegraf reads it, where `${VARIABLE}` may stand for any value.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::node::{Node, NodeValue};
use crate::map::import::outcome::ImportError;

pub fn parse(text: &str) -> Result<Node, ImportError> {
    let text: String = text.split_inclusive('\n').map(quote_variable).collect();
    let lines = LineEnds(memchr::memchr_iter(b'\n', text.as_bytes()).collect());
    match DeTable::parse(&text) {
        Ok(table) => Ok(Node::new(None, lines.table(table.get_ref()))),
        Err(error) => {
            Err(ImportError::syntax("TOML", lines.at(error.span().unwrap_or_default().start), error.message()))
        }
    }
}

/// Turns `key = ${VARIABLE}`, which is not TOML until Telegraf has filled it in, into a string.
fn quote_variable(line: &str) -> String {
    match line.split_once('=') {
        Some((key, value)) if value.trim_start().starts_with('$') && !key.contains(['"', '\'']) => {
            format!("{key}= '{}'\n", value.split('#').next().unwrap_or_default().trim().replace('\'', ""))
        }
        _ => line.to_owned(),
    }
}

/// The offsets of the line ends.
struct LineEnds(Vec<usize>);

impl LineEnds {
    fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|end| *end < offset) + 1
    }

    fn table(&self, table: &DeTable<'_>) -> NodeValue {
        NodeValue::Map(table.iter().map(|(key, value)| (key.get_ref().as_ref().into(), self.node(value))).collect())
    }

    /// The parser has bounded the depth.
    fn node(&self, spanned: &Spanned<DeValue<'_>>) -> Node {
        let value = match spanned.get_ref() {
            DeValue::String(text) if text.starts_with('$') => NodeValue::Elsewhere(text.as_ref().into()),
            DeValue::String(text) => NodeValue::Text(text.as_ref().into()),
            DeValue::Integer(number) => NodeValue::Text(number.to_string().into()),
            DeValue::Float(number) => NodeValue::Text(number.as_str().into()),
            DeValue::Boolean(flag) => NodeValue::Text(flag.to_string().into()),
            DeValue::Datetime(_) => NodeValue::Null,
            DeValue::Array(items) => NodeValue::List(items.iter().map(|item| self.node(item)).collect()),
            DeValue::Table(table) => self.table(table),
        };
        Node::new(Some(self.at(spanned.span().start)), value)
    }
}
