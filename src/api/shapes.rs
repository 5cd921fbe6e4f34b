//! An order as the API shows it.

use serde::Serialize;
use utoipa::ToSchema;

use crate::store::queries::{
    attention::Problem,
    orders::{self, Refund, whole::WholeOrder},
};

#[derive(Serialize, ToSchema)]
pub struct Order {
    #[serde(flatten)]
    pub row: orders::Order,
    /// Its rows of `needs_attention`, up to 1,000.
    attention: Vec<Problem>,
    /// Its best 100 attempts, the best first.
    payments: Vec<Payment>,
}

#[derive(Serialize, ToSchema)]
pub struct Payment {
    #[serde(flatten)]
    row: orders::Payment,
    refunds: Vec<Refund>,
}

impl Order {
    pub fn new(whole: WholeOrder, shows_error_messages: bool) -> Self {
        let payments = whole.payments.into_iter().map(|(mut row, refunds)| {
            row.error_message.take_if(|_| !shows_error_messages);
            Payment { row, refunds }
        });
        Self { row: whole.order, attention: whole.attention, payments: payments.collect() }
    }
}
