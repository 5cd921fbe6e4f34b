//! When an account's next call may be made.

use std::time::Duration;

use tokio::time::Instant;

const GAP: Duration = Duration::from_millis(200);
const MAX_REST: Duration = Duration::from_secs(900);
/// A rest starts short again after this long with nothing to ask, so one order that always fails cannot lengthen it.
const FORGET_AFTER: Duration = Duration::from_secs(45);

/// Who waits for the answer. That limits the rest after a failure, but never a `Retry-After`.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    Sweep,
    Command,
    Page,
}

pub struct Pace {
    last_call: Option<Instant>,
    /// Doubles while the provider is overloaded or refuses the credentials.
    gap: Duration,
    not_before: Instant,
}

impl Pace {
    pub fn new(now: Instant) -> Self {
        Self { last_call: None, gap: GAP, not_before: now }
    }

    pub fn wait(&self, patience: Patience, now: Instant) -> Duration {
        let longest = match patience {
            Patience::Sweep => MAX_REST,
            Patience::Command => Duration::from_secs(5),
            Patience::Page => Duration::from_secs(1),
        };
        let rested = self.last_call.map_or(now, |last| last + self.gap.min(longest));
        rested.max(self.not_before).saturating_duration_since(now)
    }

    pub fn begin_call(&mut self, now: Instant) {
        if self.last_call.is_some_and(|last| now > (last + self.gap).max(self.not_before) + FORGET_AFTER) {
            self.gap = GAP;
        }
        self.last_call = Some(now);
    }

    /// `back_off` is set if the provider should be given a rest: the least that it asked for.
    pub fn end_call(&mut self, back_off: Option<Duration>, now: Instant) {
        let Some(asked) = back_off else { return self.gap = GAP };
        self.gap = MAX_REST.min(self.gap * 2);
        self.last_call = Some(now);
        self.not_before = self.not_before.max(now + asked.min(MAX_REST));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rest_doubles_while_calls_fail_in_a_row_and_not_when_they_are_far_apart() {
        for (idle, longest) in [(Duration::ZERO, MAX_REST), (Duration::from_secs(60), 2 * GAP)] {
            let mut now = Instant::now();
            let mut pace = Pace::new(now);
            for _ in 0..20 {
                now += pace.wait(Patience::Sweep, now) + idle;
                pace.begin_call(now);
                pace.end_call(Some(Duration::ZERO), now);
            }
            assert_eq!(pace.wait(Patience::Sweep, now), longest);
            assert!(pace.wait(Patience::Command, now) <= Duration::from_secs(5));
            pace.end_call(None, now);
            assert_eq!(pace.wait(Patience::Sweep, now), GAP);
        }
    }

    #[test]
    fn nobody_is_too_impatient_for_a_retry_after_of_up_to_15_minutes() {
        let now = Instant::now();
        let mut pace = Pace::new(now);
        pace.end_call(Some(Duration::MAX), now);
        assert_eq!(pace.wait(Patience::Page, now), MAX_REST);
    }
}
