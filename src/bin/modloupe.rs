//! The `modloupe` command.

fn main() {}
