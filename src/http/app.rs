//! What the handlers share.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use anyhow::Result;
use ipnet::IpNet;
use strum::VariantArray;

use super::{ServerSettings, body};
use crate::{
    jobs::rejection_log::RejectionLog,
    providers::{ALL, Accounts, Code},
    store::BatchWriter,
    telemetry::metrics,
};

pub struct App {
    pub(super) accounts: Accounts,
    pub(super) trusted_proxies: Vec<IpNet>,
    pub(super) writer: BatchWriter,
    pub(super) rejections: RejectionLog,
    pub(super) large_bodies: body::Budget,
    pub(super) next_request_id: AtomicU64,
    pub(super) draining: AtomicBool,
}

impl App {
    pub fn new(
        server: &ServerSettings,
        accounts: Accounts,
        writer: BatchWriter,
        rejections: RejectionLog,
    ) -> Result<Arc<Self>> {
        for provider in ALL {
            metrics::requests::start_at_zero(provider.name, Code::VARIANTS.iter().map(Into::into));
        }
        Ok(Arc::new(Self {
            accounts,
            trusted_proxies: server.trusted_proxies.clone(),
            writer,
            rejections,
            large_bodies: body::Budget::new(),
            // A random start keeps replicas' ids apart.
            next_request_id: getrandom::u64()?.into(),
            draining: false.into(),
        }))
    }

    pub fn start_draining(&self) {
        self.draining.store(true, Relaxed);
    }

    pub(super) fn is_ready(&self) -> bool {
        self.writer.can_commit() && !self.draining.load(Relaxed)
    }
}
