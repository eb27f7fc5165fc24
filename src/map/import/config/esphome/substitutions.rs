//! `${name}` and `$name`, filled in from the file's `substitutions:` and `defaults:`.

use rustc_hash::FxHashMap;

use crate::map::import::tree::{Node, NodeValue};

/// A substitution may use another, this many deep.
const MAX_ROUNDS: usize = 5;
/// Longer results are no name, number or unit, and could grow without end.
const MAX_LENGTH: usize = 500;

pub struct Substitutions<'a>(FxHashMap<&'a str, &'a str>);

impl<'a> Substitutions<'a> {
    /// The file's own definitions go before those of the packages inside it, and those before defaults.
    pub fn collect(nodes: &[&'a Node]) -> Self {
        let sections =
            ["defaults", "substitutions"].map(|key| nodes.iter().rev().filter_map(move |node| node.get(key)));
        let entries = sections.into_iter().flatten().flat_map(Node::entries);
        Self(entries.filter_map(|(name, value)| Some((&**name, value.as_text()?))).collect())
    }

    /// Text that still has a name in it afterwards is marked as defined elsewhere.
    pub fn apply(&self, node: &Node) -> Node {
        let value = match &node.value {
            NodeValue::Text(text) if text.contains('$') => {
                let filled = (0..MAX_ROUNDS).try_fold(text.to_string(), |text, _| self.fill(&text));
                match filled {
                    Some(filled) if !filled.split('$').skip(1).any(|after| name_at(after).is_some()) => {
                        NodeValue::Text(filled.into())
                    }
                    filled => NodeValue::Elsewhere(filled.map_or_else(|| text.clone(), Into::into)),
                }
            }
            NodeValue::List(items) => NodeValue::List(items.iter().map(|item| self.apply(item)).collect()),
            NodeValue::Map(entries) => {
                NodeValue::Map(entries.iter().map(|(key, item)| (key.clone(), self.apply(item))).collect())
            }
            other => other.clone(),
        };
        Node::new(node.line, value)
    }

    fn fill(&self, text: &str) -> Option<String> {
        let mut pieces = text.split('$');
        let mut filled = pieces.next()?.to_owned();
        for piece in pieces {
            let known = name_at(piece).and_then(|(name, rest)| Some([*self.0.get(name)?, rest]));
            let parts = known.unwrap_or(["$", piece]);
            if filled.len() + parts.iter().map(|part| part.len()).sum::<usize>() > MAX_LENGTH {
                return None;
            }
            filled.extend(parts);
        }
        Some(filled)
    }
}

/// The name just after a `$`, and the text after it.
fn name_at(text: &str) -> Option<(&str, &str)> {
    let (name, rest) = match text.strip_prefix('{') {
        Some(braced) => braced.split_once('}')?,
        None => {
            text.split_at(text.find(|next: char| !next.is_ascii_alphanumeric() && next != '_').unwrap_or(text.len()))
        }
    };
    (!name.is_empty()).then_some((name.trim(), rest))
}
