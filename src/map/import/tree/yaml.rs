//! YAML as Home Assistant and ESPHome write it: with their tags, merges, and aliases from other files.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use saphyr_parser::{Event, Parser, ScalarStyle, StrInput, Tag};

use super::node::{MAX_DEPTH, MapEntry, Node, NodeValue};
use crate::map::import::outcome::ImportError;

/// How large the tree may be with every alias written out, counted by [`Size::weight`].
const MAX_WEIGHT: usize = 64 << 20;
/// What one value weighs apart from its text.
const NODE_WEIGHT: usize = 32;

/// The key that merges other mappings into its own. It stays only if one of them is not in the file.
pub const MERGE: &str = "<<";

/// A list of the file's documents.
pub fn parse(text: &str) -> Result<Node, ImportError> {
    let mut loader = YamlLoader { parser: Parser::new_from_str(text), anchors: FxHashMap::default(), weight: 0 };
    let (documents, _) = loader.nodes(0)?;
    Ok(Node::new(None, NodeValue::List(documents.into())))
}

#[derive(Clone, Copy)]
struct Size {
    weight: usize,
    /// The levels of nesting inside.
    height: usize,
}

struct YamlLoader<'a> {
    parser: Parser<'a, StrInput<'a>>,
    anchors: FxHashMap<usize, (Node, Size)>,
    weight: usize,
}

impl<'a> YamlLoader<'a> {
    /// The values up to the end of the enclosing collection, and the height of the tallest.
    fn nodes(&mut self, depth: usize) -> Result<(Vec<Node>, usize), ImportError> {
        let (mut nodes, mut tallest) = (Vec::new(), 0);
        while let Some((node, height)) = self.node(depth)? {
            tallest = tallest.max(height);
            nodes.push(node);
        }
        Ok((nodes, tallest))
    }

    /// The next value and its height; `None` at the end of the enclosing collection.
    fn node(&mut self, depth: usize) -> Result<Option<(Node, usize)>, ImportError> {
        let Some((event, line)) = self.event()? else { return Ok(None) };
        let weight_before = self.weight;
        self.grow(Size { weight: NODE_WEIGHT, height: 0 }, depth, line)?;
        let (value, anchor, height) = match event {
            Event::Scalar(text, style, anchor, tag) => {
                self.grow(Size { weight: text.len(), height: 0 }, depth, line)?;
                (scalar(&text, style, tag.as_deref()), anchor, 0)
            }
            Event::SequenceStart(anchor, _) => {
                let (items, height) = self.nodes(depth + 1)?;
                (NodeValue::List(items.into()), anchor, height + 1)
            }
            Event::MappingStart(anchor, tag) => {
                let (keys_and_values, height) = self.nodes(depth + 1)?;
                (mapping(&keys_and_values, tag.as_deref()), anchor, height + 1)
            }
            Event::Alias(anchor) => match self.anchors.get(&anchor).cloned() {
                Some((node, size)) => {
                    self.grow(size, depth, line)?;
                    (node.value, 0, size.height)
                }
                None => (NodeValue::Elsewhere("an alias".into()), 0, 0),
            },
            _ => return Ok(None),
        };
        let node = Node::new(Some(line), value);
        if anchor != 0 {
            self.anchors.insert(anchor, (node.clone(), Size { weight: self.weight - weight_before, height }));
        }
        Ok(Some((node, height)))
    }

    fn event(&mut self) -> Result<Option<(Event<'a>, usize)>, ImportError> {
        loop {
            return match self.parser.next_event() {
                None => Ok(None),
                Some(Ok((Event::StreamStart | Event::DocumentStart(_) | Event::DocumentEnd, _))) => continue,
                Some(Ok((event, span))) => Ok(Some((event, span.start.line()))),
                // The parser has stepped over the alias by now and can go on. No anchor has the number 0.
                Some(Err(error)) if error.info().contains("unknown anchor") => {
                    Ok(Some((Event::Alias(0), error.marker().line())))
                }
                Some(Err(error)) => Err(ImportError::syntax("YAML", error.marker().line(), error.info())),
            };
        }
    }

    fn grow(&mut self, size: Size, depth: usize, line: usize) -> Result<(), ImportError> {
        self.weight += size.weight;
        if self.weight > MAX_WEIGHT {
            let cause = format!("with its aliases written out, it is larger than {} MB", MAX_WEIGHT >> 20);
            Err(ImportError::syntax("YAML", line, &cause))
        } else if depth + size.height > MAX_DEPTH {
            Err(ImportError::syntax("YAML", line, &format!("it nests more than {MAX_DEPTH} levels deep")))
        } else {
            Ok(())
        }
    }
}

/// Whether a tag fetches its value from another file or from the environment.
fn points_elsewhere(tag: &Tag) -> bool {
    !tag.is_yaml_core_schema() && tag.suffix != "lambda"
}

fn scalar(text: &str, style: ScalarStyle, tag: Option<&Tag>) -> NodeValue {
    if let Some(tag) = tag.filter(|tag| points_elsewhere(tag)) {
        return NodeValue::Elsewhere(format!("{tag} {text}").into());
    }
    if style != ScalarStyle::Plain {
        return NodeValue::Text(text.into());
    }
    if matches!(text, "" | "~" | "null") {
        return NodeValue::Null;
    }
    // Both programs read YAML 1.1, where a leading zero means octal: `address: 010` polls register 8.
    let octal = text.strip_prefix('0').and_then(|digits| u64::from_str_radix(digits, 8).ok());
    NodeValue::Text(octal.map_or_else(|| text.into(), |number| number.to_string().into()))
}

fn mapping(keys_and_values: &[Node], tag: Option<&Tag>) -> NodeValue {
    let pairs = keys_and_values.as_chunks().0.iter();
    let entries = pairs.map(|[key, value]| (Rc::from(key.as_text().unwrap_or_default()), value.clone()));
    let (merges, mut entries): (Vec<MapEntry>, Vec<MapEntry>) = entries.partition(|(key, _)| **key == *MERGE);
    if let Some(tag) = tag.filter(|tag| points_elsewhere(tag)) {
        let file = entries.iter().find(|(key, _)| **key == *"file").and_then(|(_, file)| file.as_text());
        return NodeValue::Elsewhere(format!("{tag} {}", file.unwrap_or_default()).into());
    }
    if !merges.is_empty() {
        let mut known: FxHashSet<Rc<str>> = entries.iter().map(|(key, _)| key.clone()).collect();
        for source in merges.iter().flat_map(|(_, sources)| sources.items()) {
            if source.as_elsewhere().is_some() {
                entries.push((MERGE.into(), source.clone()));
            }
            entries.extend(source.entries().iter().filter(|(key, _)| known.insert(key.clone())).cloned());
        }
    }
    NodeValue::Map(entries.into())
}
