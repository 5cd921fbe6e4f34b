//! How many calls one destination may get now.
//!
//! Two aims pull against each other: an application that is down should be left in peace, and changes that fail or
//! hang should not delay the others. So calls that are slow make room for new ones, and a destination that fails
//! every call still gets a probe each second, with the change that is least likely to be one of the bad ones.

use std::time::Duration;

use tokio::time::Instant;

use crate::store::queries::deliveries::Wanted;

/// Calls under way that are not slow yet.
const PROMPT_CALLS: usize = 64;
/// Each answer in a row that comes within this time allows one more, up to twice as many. Every turn has a fixed cost.
const QUICK: Duration = Duration::from_millis(100);
const SLOW_AFTER: Duration = Duration::from_millis(500);
const PROBE_EVERY: Duration = Duration::from_secs(1);
/// A destination is down once a few calls in a row have failed for a while, or very many have at once.
const FEW_FAILURES: usize = 5;
const A_WHILE: Duration = Duration::from_secs(2);
const MANY_FAILURES: usize = 512;
/// For this long after a pause, calls go one at a time and each success allows one more. A burst would be refused again.
const RAMP: Duration = Duration::from_secs(3);

pub struct Throttle {
    max_calls: usize,
    /// When the first of the failures since the last success came, and how many there are.
    failures: Option<(Instant, usize)>,
    has_succeeded: bool,
    quick_answers: usize,
    next_probe: Instant,
    /// Until when fewer prompt calls are allowed, and how many.
    ramp: (Instant, usize),
}

impl Throttle {
    pub fn new(max_calls: usize, now: Instant) -> Self {
        Self {
            max_calls,
            failures: None,
            has_succeeded: false,
            quick_answers: 0,
            next_probe: now,
            ramp: (now, PROMPT_CALLS),
        }
    }

    /// `under_way` is when each unfinished call began.
    pub fn wanted(&self, under_way: impl ExactSizeIterator<Item = Instant>, now: Instant) -> Wanted {
        let free = self.max_calls.saturating_sub(under_way.len());
        // The last eighth of the places is kept for probes, and the one before it for untried changes.
        let [for_untried, for_retries] = [1, 2].map(|eighths| free.saturating_sub(self.max_calls / 8 * eighths));
        let prompt = under_way.filter(|began| now - *began < SLOW_AFTER).count();
        let is_down = self.is_down(now);
        if is_down || (for_untried == 0 && prompt == 0) {
            let changes = usize::from(free > 0 && now >= self.next_probe);
            return Wanted { changes, retries: if is_down { changes } else { 0 }, probe: true };
        }
        let allowed = if now < self.ramp.0 { self.ramp.1 } else { PROMPT_CALLS + self.quick_answers };
        let changes = for_untried.min(allowed.saturating_sub(prompt));
        Wanted { changes, retries: changes.min(for_retries), probe: false }
    }

    pub fn probed(&mut self, now: Instant) {
        self.next_probe = now + PROBE_EVERY;
    }

    pub fn failed(&mut self, pause: Option<Duration>, now: Instant) {
        if let Some(pause) = pause {
            self.ramp = (self.ramp.0.max(now + pause + RAMP), 1);
        }
        self.quick_answers = 0;
        self.failures.get_or_insert((now, 0)).1 += 1;
    }

    /// Says whether this may be the end of an outage. That includes the first success, since a restart forgets an outage.
    pub fn succeeded(&mut self, was_probe: bool, began: Instant, now: Instant) -> bool {
        if was_probe {
            self.next_probe = now;
        }
        self.ramp.1 = PROMPT_CALLS.min(self.ramp.1 + 1);
        self.quick_answers = if now - began < QUICK { PROMPT_CALLS.min(self.quick_answers + 1) } else { 0 };
        let recovered = self.is_down(now) || !self.has_succeeded;
        (self.failures, self.has_succeeded) = (None, true);
        recovered
    }

    pub fn is_down(&self, now: Instant) -> bool {
        self.failures
            .is_some_and(|(first, count)| count >= MANY_FAILURES || (count >= FEW_FAILURES && now - first >= A_WHILE))
    }
}

#[cfg(test)]
mod tests {
    use std::iter::repeat_n;

    use super::*;

    const ONE_PROBE: Wanted = Wanted { changes: 1, retries: 1, probe: true };

    #[test]
    fn slow_calls_make_room_up_to_the_limit_and_then_only_probes_go_out() {
        let began = Instant::now();
        let (throttle, later) = (Throttle::new(512, began), began + SLOW_AFTER);
        let wanted = |calls, now| throttle.wanted(repeat_n(began, calls), now);
        assert_eq!(wanted(64, began), Wanted::default());
        assert_eq!(wanted(64, later), Wanted { changes: 64, retries: 64, probe: false });
        assert_eq!(wanted(400, later), Wanted { changes: 48, retries: 0, probe: false });
        assert_eq!(wanted(448, later), Wanted { retries: 0, ..ONE_PROBE });
        assert_eq!(wanted(512, later).changes, 0);
    }

    #[test]
    fn quick_answers_double_the_calls_and_one_slow_answer_or_failure_takes_that_back() {
        let now = Instant::now();
        let after = |quick_answers, last: &dyn Fn(&mut Throttle)| {
            let mut throttle = Throttle::new(512, now);
            (0..quick_answers).for_each(|_| _ = throttle.succeeded(false, now, now + QUICK / 2));
            last(&mut throttle);
            throttle.wanted([].into_iter(), now).changes
        };
        assert_eq!([0, 10, 500].map(|answers| after(answers, &|_| ())), [64, 74, 128]);
        assert_eq!(after(500, &|throttle| _ = throttle.succeeded(false, now, now + QUICK)), 64);
        assert_eq!(after(500, &|throttle| throttle.failed(None, now)), 64);
    }

    #[test]
    fn after_a_pause_each_success_allows_one_more_call() {
        let start = Instant::now();
        let (mut throttle, resumed) = (Throttle::new(512, start), start + A_WHILE);
        throttle.failed(Some(A_WHILE), start);
        assert_eq!(throttle.wanted([].into_iter(), resumed).changes, 1);
        throttle.succeeded(false, start, resumed);
        assert_eq!(throttle.wanted([].into_iter(), resumed).changes, 2);
        assert_eq!(throttle.wanted([].into_iter(), resumed + RAMP).changes, 64);
    }

    #[test]
    fn a_destination_that_fails_every_call_gets_one_a_second_until_one_succeeds() {
        let start = Instant::now();
        let (mut throttle, down) = (Throttle::new(512, start), start + A_WHILE);
        assert!(throttle.succeeded(false, start, start) && !throttle.succeeded(false, start, start));
        (0..FEW_FAILURES).for_each(|_| throttle.failed(None, start));
        assert_eq!(throttle.wanted([].into_iter(), start).changes, 64);
        assert_eq!(throttle.wanted([].into_iter(), down), ONE_PROBE);
        throttle.probed(down);
        assert_eq!(throttle.wanted([].into_iter(), down + PROBE_EVERY / 2).changes, 0);
        assert_eq!(throttle.wanted([].into_iter(), down + PROBE_EVERY), ONE_PROBE);
        assert!(throttle.succeeded(true, start, down));
        assert_eq!(throttle.wanted([].into_iter(), down).changes, 64);
    }
}
