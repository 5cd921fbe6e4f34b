//! PostgreSQL's advisory locks. Replicas of every release must agree on these numbers.

/// The first half of each key: "payh" in ASCII. Each destination's turn has the next number.
pub const CLASS: i32 = 0x7061_7968;
/// Whoever adds to the feed holds it until they commit.
pub const FEED: i32 = 1;
pub const MIGRATION: i32 = 2;
pub const REVIEW: i32 = 3;
