//! The open connections: how many there may be, and how long each may dawdle.
//!
//! hyper has one timer for both idling and sending headers. Idling must outlast a load balancer's
//! and sending headers must be short, so the phases are tracked here.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::{Duration, Instant},
};

use tokio::sync::oneshot;

use crate::{providers::Code, telemetry::metrics};

/// Without this, strangers who reconnect fast enough would push a provider out before its request was read.
const LEAST_TIME: Duration = Duration::from_secs(1);
const HEADER_TIMEOUT: Duration = Duration::from_secs(10);
/// Google Cloud's load balancers keep a connection for 600 s; most others for 60 s.
const IDLE_TIMEOUT: Duration = Duration::from_secs(620);

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Idle,
    Headers,
    Handling,
}

/// A connection's phase, and since when it has been idle or on its present request.
pub struct Activity(Mutex<(Phase, Instant)>);

impl Activity {
    pub fn phase(&self) -> Phase {
        lock(&self.0).0
    }

    /// Notes the first bytes of a request. Some clients follow a body with a blank line, which starts none.
    pub fn saw(&self, bytes: &[u8]) {
        if !bytes.trim_ascii().is_empty() && self.phase() == Phase::Idle {
            self.enter(Phase::Headers);
        }
    }

    pub fn enter(&self, phase: Phase) {
        *lock(&self.0) = (phase, Instant::now());
    }
}

/// Tells a connection to close, and what to answer first.
type Close = oneshot::Sender<Option<Code>>;

pub struct Connections {
    limit: usize,
    open: Mutex<HashMap<u64, (Arc<Activity>, Close)>>,
}

impl Connections {
    pub fn new(limit: usize) -> Self {
        Self { limit, open: Mutex::default() }
    }

    /// At the limit, the connection that has waited longest makes room. Turning the newcomer away
    /// instead would let whoever holds connections open lock the providers out.
    /// False if that one has not had its `LEAST_TIME` yet. The newcomer must then wait.
    pub fn make_room(&self, now: Instant) -> bool {
        let mut open = lock(&self.open);
        if open.len() < self.limit {
            return true;
        }
        let slowest = open.iter().map(|(id, (activity, _))| (lock(&activity.0).1, *id)).min();
        let due = slowest.filter(|(since, _)| now.saturating_duration_since(*since) >= LEAST_TIME);
        let Some((activity, close)) = due.and_then(|(_, id)| open.remove(&id)) else { return false };
        metrics::connections_closed_total("connections").increment(1);
        let _ = close.send((activity.phase() != Phase::Idle).then_some(Code::Unavailable));
        true
    }

    pub fn admit(&self, id: u64) -> (Arc<Activity>, oneshot::Receiver<Option<Code>>) {
        let activity = Arc::new(Activity(Mutex::new((Phase::Idle, Instant::now()))));
        let (close, closed) = oneshot::channel();
        lock(&self.open).insert(id, (activity.clone(), close));
        (activity, closed)
    }

    pub fn forget(&self, id: u64) {
        lock(&self.open).remove(&id);
    }

    pub fn close_overdue(&self, now: Instant) {
        let overdue = |activity: &Activity| match *lock(&activity.0) {
            (Phase::Idle, since) => now.saturating_duration_since(since) > IDLE_TIMEOUT,
            (Phase::Headers, since) => now.saturating_duration_since(since) > HEADER_TIMEOUT,
            (Phase::Handling, _) => false,
        };
        for (_, (activity, close)) in lock(&self.open).extract_if(|_, (activity, _)| overdue(activity)) {
            let idle = activity.phase() == Phase::Idle;
            metrics::connections_closed_total(if idle { "idle_time" } else { "header_time" }).increment(1);
            let _ = close.send((!idle).then_some(Code::RequestTimeout));
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newcomer_pushes_out_only_a_connection_that_has_had_a_second() {
        let connections = Connections::new(1);
        let before = Instant::now();
        let (_, mut first) = connections.admit(1);
        assert!(!connections.make_room(before + Duration::from_millis(900)) && first.try_recv().is_err());
        assert!(connections.make_room(Instant::now() + Duration::from_secs(1)));
        assert_eq!(first.try_recv(), Ok(None));
    }

    #[test]
    fn headers_get_ten_seconds_and_idling_outlasts_a_load_balancer() {
        let connections = Connections::new(9);
        let ((_, mut idle), (sender, mut slow)) = (connections.admit(1), connections.admit(2));
        sender.enter(Phase::Headers);
        let after = |seconds| connections.close_overdue(Instant::now() + Duration::from_secs(seconds));
        after(5);
        assert!(slow.try_recv().is_err());
        after(601);
        assert_eq!(slow.try_recv(), Ok(Some(Code::RequestTimeout)));
        assert!(idle.try_recv().is_err());
        after(621);
        assert_eq!(idle.try_recv(), Ok(None));
    }
}
