//! PostgreSQL's advisory locks. Replicas of every release must agree on these numbers.

/// The first half of each key below: "payh" in ASCII.
pub const CLASS: i32 = 0x7061_7968;
/// Whoever adds to the feed holds it until they commit.
pub const FEED: i32 = 1;
pub const MIGRATION: i32 = 2;
/// Whoever writes the orders' rows, or changes the settings that they are judged by.
pub const REFRESH: i32 = 3;

/// The first half of the key of a destination's turn. The second is a hash of its name.
pub const DESTINATION_CLASS: i32 = CLASS + 1;
/// The same for a quota of rejections.
pub const QUOTA_CLASS: i32 = CLASS + 2;
