//! The threads that payhook runs on. All that it needs are started first, because tokio panics if it cannot have one.

use std::{env, num::NonZero, sync::RwLock, thread, time::Duration};

use anyhow::{Context, Result};
use tokio::runtime::{Builder, Handle, Runtime};

/// Beside the workers: one for blocking work, and one for the log.
const OTHER_THREADS: usize = 2;
const FOR_EVER: Duration = Duration::from_secs(u32::MAX as u64);

/// A runtime. Dropping it waits for nothing, because a name look-up that hangs must not hold up the exit.
pub struct Threads {
    pub handle: Handle,
    runtime: Option<Runtime>,
}

impl Threads {
    pub fn start(name: &str, most_workers: usize) -> Result<Self> {
        let workers = match env::var("TOKIO_WORKER_THREADS") {
            Ok(count) => count.parse::<NonZero<u16>>().context("TOKIO_WORKER_THREADS")?.get().into(),
            // One core is left for large bodies and for what else runs on the machine. A worker on it would only add wake-ups.
            Err(_) => thread::available_parallelism().map_or(1, |cores| cores.get() - 1),
        };
        let workers = workers.min(most_workers).max(1);
        let needed = workers + OTHER_THREADS;
        try_threads(needed).with_context(|| format!("cannot start {needed} threads: raise the limit on processes"))?;
        let mut builder = Builder::new_multi_thread();
        // Large bodies and name look-ups are blocking work. While one thread for it is left, such work waits its turn.
        let runtime =
            builder.thread_name(name).worker_threads(workers).thread_keep_alive(FOR_EVER).enable_all().build()?;
        runtime.spawn_blocking(|| ());
        Ok(Self { handle: runtime.handle().clone(), runtime: Some(runtime) })
    }
}

impl Drop for Threads {
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}

fn try_threads(count: usize) -> Result<()> {
    let gate = RwLock::new(());
    let started: Vec<_> = thread::scope(|scope| {
        let closed = gate.write();
        let wait = |_| thread::Builder::new().spawn_scoped(scope, || drop(gate.read()));
        let threads: Vec<_> = (0..count).map(wait).collect();
        drop(closed);
        threads.into_iter().map(|thread| thread.map(|thread| drop(thread.join()))).collect()
    });
    Ok(started.into_iter().collect::<Result<_, _>>()?)
}
