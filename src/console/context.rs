//! What every link and every time on a page depends on. It is set for the task that answers a request.

use jiff::tz::TimeZone;

tokio::task_local! {
    static CONTEXT: PageContext;
}

#[derive(Clone)]
pub struct PageContext {
    pub zone: TimeZone,
    /// The path under which a proxy serves the console, with no slash at its end.
    pub prefix: String,
    /// The address of the list from which the person came to this order.
    pub list: Option<String>,
}

impl PageContext {
    pub async fn set<T>(self, work: impl Future<Output = T>) -> T {
        CONTEXT.scope(self, work).await
    }
}

pub fn zone() -> TimeZone {
    CONTEXT.try_with(|context| context.zone.clone()).unwrap_or(TimeZone::UTC)
}

pub fn zone_name() -> String {
    zone().iana_name().unwrap_or("UTC").into()
}

pub fn prefix() -> String {
    CONTEXT.try_with(|context| context.prefix.clone()).unwrap_or_default()
}

pub fn list() -> Option<String> {
    CONTEXT.try_with(|context| context.list.clone()).unwrap_or_default()
}
