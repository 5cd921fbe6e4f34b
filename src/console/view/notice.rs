//! What an action did, said once on the page that follows it. A cookie carries it there, so Back does not repeat it.

use axum::http::{HeaderMap, HeaderName, header};
use maud::{Markup, Render, html};
use strum::{EnumString, IntoStaticStr};

use super::{icons, parts::counted};
use crate::console::context;

const COOKIE: &str = "payhook_notice=";

#[derive(Clone, Copy, EnumString, IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Done {
    Acknowledged,
    PartlyAcknowledged,
    Cleared,
    Withdrawn,
    Canceled,
    Won,
    Voided,
    PutBack,
    Updated,
    Unchanged,
    NeverCreated,
    Replayed,
    Dismissed,
    Retried,
    Resent,
}

/// What was done, and to how many.
#[derive(Clone, Copy)]
pub struct Notice(pub Done, pub i64);

impl Notice {
    pub fn cookie(self) -> (HeaderName, String) {
        cookie(&format!("{}.{}", <&str>::from(self.0), self.1), 30)
    }

    /// Removes the cookie.
    pub fn shown() -> (HeaderName, String) {
        cookie("", 0)
    }

    pub fn from_cookies(headers: &HeaderMap) -> Option<Self> {
        let lines = headers.get_all(header::COOKIE).into_iter().filter_map(|line| str::from_utf8(line.as_bytes()).ok());
        let value = lines.flat_map(|line| line.split(';')).find_map(|pair| pair.trim().strip_prefix(COOKIE))?;
        let (done, count) = value.split_once('.')?;
        Some(Self(done.parse().ok()?, count.parse::<u32>().ok()?.into()))
    }

    fn words(self) -> String {
        let counted = |noun| counted(self.1, noun);
        match (self.0, self.1) {
            (Done::Acknowledged | Done::PartlyAcknowledged, 0) => {
                "Nothing was acknowledged: what you saw has changed, or someone has dealt with it. Read it again."
                    .into()
            }
            (Done::Acknowledged, _) => format!("Acknowledged {}.", counted("problem")),
            (Done::PartlyAcknowledged, _) => {
                format!("Acknowledged {}. The rest had changed, or someone had dealt with them.", counted("problem"))
            }
            (Done::Cleared, 0) => "Nothing changed: there was no doubt to overrule.".into(),
            (Done::Cleared, _) => format!("Overruled {}.", counted("doubt")),
            (Done::Withdrawn, 0) => "Nothing changed: the order had no clearance.".into(),
            (Done::Withdrawn, _) => "The clearance is withdrawn.".into(),
            (Done::Canceled, 0) => "The order was canceled already. Your note is in its timeline.".into(),
            (Done::Canceled, _) => "The order is canceled. That stops nothing at the provider.".into(),
            (Done::Won, 0) => "Nothing changed: that was recorded already.".into(),
            (Done::Won, _) => "The dispute is recorded as won. To take that back, void the new event.".into(),
            (Done::Voided, 0) => "Nothing changed: that event is void already.".into(),
            (Done::Voided, _) => "The event is void, and no longer counts.".into(),
            (Done::PutBack, 0) => "Nothing changed: that event counts already.".into(),
            (Done::PutBack, _) => "The event counts again.".into(),
            (Done::Updated, _) => "The provider had news, which is now in the timeline.".into(),
            (Done::Unchanged, _) => "The provider answered, and had nothing new.".into(),
            (Done::NeverCreated, _) => "The provider says that it never created this order.".into(),
            (Done::Replayed, 0) => "Nothing was recovered: no kept request passes with today’s settings.".into(),
            (Done::Replayed, _) => format!("Recovered {}. Any that are still listed do not pass yet.", counted("webhook")),
            (Done::Dismissed, 0) => "Nothing changed: none of them needs a person any more.".into(),
            (Done::Dismissed, _) => format!("Dismissed {}. They can still be recovered.", counted("request")),
            (Done::Retried, _) => "The destination is being tried again. Once a try works, all that is waiting follows. Reload this page in a moment to see.".into(),
            (Done::Resent, 0) => "Nothing will be sent again: no change was made since then.".into(),
            (Done::Resent, _) => format!("{} will be sent again.", counted("change")),
        }
    }
}

fn cookie(value: &str, life_s: u32) -> (HeaderName, String) {
    let path = context::prefix();
    (header::SET_COOKIE, format!("{COOKIE}{value}; Max-Age={life_s}; Path={path}/; HttpOnly; SameSite=Strict"))
}

impl Render for Notice {
    fn render(&self) -> Markup {
        let (tone, icon) = match self {
            Self(_, 0) | Self(Done::NeverCreated | Done::PartlyAcknowledged, _) => ("warn", icons::ALERT),
            Self(Done::Updated | Done::Unchanged | Done::Retried, _) => ("info", icons::SEARCH),
            _ => ("good", icons::CHECK),
        };
        html! { p.notice.done.(tone) role="status" { (icon) (self.words()) } }
    }
}
