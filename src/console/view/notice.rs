//! What an action did, said on the page that follows it. The address holds only a word and a number.

use maud::{Markup, html};
use strum::{EnumString, IntoStaticStr};

use super::{icons, parts::counted};
use crate::console::{
    links::Link,
    params::Params,
    visit::{Outcome, Reply},
};

#[derive(Clone, Copy, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Done {
    Acknowledged,
    Cleared,
    Withdrawn,
    Canceled,
    Voided,
    PutBack,
    Updated,
    Unchanged,
    NeverCreated,
    Retried,
    Resent,
}

impl Done {
    pub fn then_show(self, count: i64, page: Link) -> Outcome {
        Ok(Reply::SeeOther(page.with("done", <&str>::from(self)).with("n", count)))
    }

    fn words(self, count: i64) -> String {
        match (self, count) {
            (Self::Acknowledged, 0) => "Nothing was acknowledged: it has changed, or someone has dealt with it.".into(),
            (Self::Acknowledged, _) => format!("Acknowledged {}.", counted(count, "problem")),
            (Self::Cleared, _) => format!("Overruled {}.", counted(count, "doubt")),
            (Self::Withdrawn, 0) => "Nothing changed: the order had no clearance.".into(),
            (Self::Withdrawn, _) => "The clearance is withdrawn.".into(),
            (Self::Canceled, _) => "The order is canceled. That stops nothing at the provider.".into(),
            (Self::Voided | Self::PutBack, 0) => "Nothing changed: someone had done that already.".into(),
            (Self::Voided, _) => "The event is void, and no longer counts.".into(),
            (Self::PutBack, _) => "The event counts again.".into(),
            (Self::Updated, _) => "The provider had news, which is now in the timeline.".into(),
            (Self::Unchanged, _) => "The provider answered, and had nothing new.".into(),
            (Self::NeverCreated, _) => "The provider says that it never created this order.".into(),
            (Self::Retried, 0) => "No delivery was waiting for another try.".into(),
            (Self::Retried, _) => format!("{} will be tried again now.", counted(count, "change")),
            (Self::Resent, _) => format!("{} will be sent again.", counted(count, "change")),
        }
    }
}

pub fn from(params: &Params) -> Markup {
    let done = params.get("done").and_then(|word| word.parse::<Done>().ok());
    let count = params.number::<u32>("n").ok().flatten();
    html! {
        @if let Some((done, count)) = done.zip(count) {
            @let (tone, icon) = if count == 0 { ("warn", icons::ALERT) } else { ("good", icons::CHECK) };
            p.notice.(tone) role="status" { (icon) (done.words(count.into())) }
        }
    }
}
