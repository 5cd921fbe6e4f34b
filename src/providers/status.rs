//! How a provider is asked about an order. A provider's file words the call and reads the answer; it makes no call.

use super::Json;

pub trait StatusApi: Sync {
    /// The body of the POST that asks about one order.
    fn question(&self, order_ref: &str) -> serde_json::Value;

    fn judge(&self, answer: &Json<'_>) -> Verdict;
}

pub enum Verdict {
    /// It may be about the order. The caller still reads it to see.
    Order,
    /// The provider says that it has no such order, and says nothing else.
    NotFound,
    Error(&'static str),
}
