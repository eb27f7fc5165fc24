//! The examples that come with the page.

/// Each example is a line `== title | map id | description`, then its log.
const EXAMPLES: &str = include_str!("../../static/examples.txt");

#[derive(Clone, Copy)]
pub struct Example {
    pub title: &'static str,
    pub map: &'static str,
    pub description: &'static str,
    pub log: &'static str,
}

impl Example {
    pub fn all() -> impl Iterator<Item = Self> {
        EXAMPLES.split("== ").filter_map(|section| {
            let (heading, log) = section.split_once('\n')?;
            let mut parts = heading.split('|').map(str::trim);
            Some(Self { title: parts.next()?, map: parts.next()?, description: parts.next()?, log: log.trim() })
        })
    }
}

/// The id of a bundled map that shows the page well to a new user.
pub fn example_map() -> Option<&'static str> {
    Example::all().next().map(|example| example.map)
}
