//! What the console reads and does, where no command does the same.
