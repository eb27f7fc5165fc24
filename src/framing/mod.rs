//! Chunks to frames, echoes, fragments and noise, incrementally.

mod piece;

pub use piece::{Kind, Piece};
