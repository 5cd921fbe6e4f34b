//! The fold's one step: of the values that events offer, keep the one with the highest rank.

/// Among equal ranks, the larger value wins.
pub(super) fn offer<R: Ord, T: Ord>(best: &mut Option<(R, T)>, rank: R, value: Option<T>) {
    *best = best.take().max(value.map(|value| (rank, value)));
}

pub(super) fn value<R, T>(best: &Option<(R, T)>) -> Option<&T> {
    best.as_ref().map(|(_, value)| value)
}
