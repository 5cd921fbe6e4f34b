//! What the handlers share.

use std::{
    net::IpAddr,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use anyhow::Result;
use axum::http::{HeaderName, HeaderValue, request::Parts};
use ipnet::IpNet;
use strum::VariantArray;

use super::{ServerSettings, body, path::Routes};
use crate::{
    jobs::rejection_log::RejectionLog,
    providers::{Accounts, Code, client_ip},
    store::BatchWriter,
    telemetry::metrics,
};

pub(super) const FORWARDED_FOR: HeaderName = HeaderName::from_static("x-forwarded-for");

pub struct App {
    pub(super) routes: Routes,
    pub(super) accounts: Accounts,
    trusted_proxies: Vec<IpNet>,
    pub(super) writer: BatchWriter,
    pub(super) rejections: RejectionLog,
    pub(super) large_bodies: body::Budget,
    next_request_id: AtomicU64,
    pub(super) draining: AtomicBool,
}

impl App {
    pub fn new(
        server: &ServerSettings,
        accounts: Accounts,
        writer: BatchWriter,
        rejections: RejectionLog,
    ) -> Result<Arc<Self>> {
        start_counters(&accounts);
        Ok(Arc::new(Self {
            routes: Routes::new(&accounts),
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

    pub(super) fn request_id(&self) -> String {
        hex::encode(self.next_request_id.fetch_add(1, Relaxed).to_be_bytes())
    }

    pub(super) fn client_ip(&self, head: &Parts, peer: IpAddr) -> Option<IpAddr> {
        let lines = head.headers.get_all(FORWARDED_FOR).into_iter().map(HeaderValue::as_bytes);
        client_ip(peer, lines, &self.trusted_proxies)
    }

    pub(super) fn is_ready(&self) -> bool {
        self.writer.can_commit() && !self.draining.load(Relaxed)
    }
}

/// A counter that first appears at 1 shows no increase, and its alert would miss the first case.
fn start_counters(accounts: &Accounts) {
    metrics::requests_total(metrics::NO_PROVIDER, "not_found").increment(0);
    for provider in accounts.providers() {
        metrics::rejections_dropped_total(provider.name).increment(0);
        let results = Code::VARIANTS.iter().map(Into::into).chain(["stored", "duplicate"]);
        results.for_each(|result| metrics::requests_total(provider.name, result).increment(0));
    }
    for account in accounts.iter() {
        let (provider, name) = (account.provider.name, || account.name.clone());
        (1..=account.key_count)
            .for_each(|n| metrics::secret_matches_total(provider, name(), n.to_string()).increment(0));
        for direction in ["payin", "payout"] {
            metrics::outcomes_total(provider, name(), direction, "paid").increment(0);
            metrics::outcomes_total(provider, name(), direction, "declined").increment(0);
        }
    }
}
