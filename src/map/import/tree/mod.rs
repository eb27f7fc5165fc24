//! One tree for YAML, JSON and TOML, so that the importers read them all alike.

pub mod json;
mod node;
pub mod toml;
pub mod yaml;

pub use node::{Node, NodeValue, not_understood};
