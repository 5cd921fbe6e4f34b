//! The books: `movements`, `report` and `compare`.

pub mod audit;
mod compare;
mod days;
mod movements;
mod report;
mod statements;

use crate::harness::{
    Service,
    wire::{Draft, Sender::Pagsmile},
};

const SAO_PAULO: &str = "server.time_zone = 'America/Sao_Paulo'";

/// A Pagsmile event, at a time in São Paulo.
fn on(time: &str, order: &str, status: &str) -> Draft {
    let time: jiff::Timestamp = format!("{time}-03:00").parse().unwrap();
    Pagsmile.draft(order, status).set("timestamp", time.as_second())
}

/// A boleto that was issued in December, and a Pix of January's last minutes that is refunded in part in February.
fn january() -> Service {
    let service = Service::start(SAO_PAULO);
    let events = [
        on("2025-12-29T10:00", "boleto", "PROCESSING"),
        on("2026-01-02T09:00", "boleto", "SUCCESS"),
        on("2026-02-03T12:00", "pix", "REFUNDED").refund("r", "30"),
        on("2026-01-31T23:58", "pix", "SUCCESS").amount("1250.50"),
        on("2026-01-15T12:00", "unpaid", "EXPIRED"),
    ];
    service.deliver(&events.map(|event| event.hook()));
    service
}
