//! The frame around every page, and the files that it refers to.

use maud::{DOCTYPE, Markup, html};

use super::{
    icons::{self, Icon},
    notice::Notice,
};
use crate::console::{context, links::Link, users::Person};

/// Each with the paths that belong to it. The first is its own.
const SECTIONS: [(&str, Icon, &[&str]); 6] = [
    ("Overview", icons::BARS, &["/"]),
    ("Attention", icons::ALERT, &["/attention"]),
    ("Orders", icons::LIST, &["/orders", "/order", "/event", "/void", "/undo"]),
    ("Books", icons::BOOK, &["/books", "/movements"]),
    ("Rejections", icons::BARRED, &["/rejections"]),
    ("Deliveries", icons::SEND, &["/deliveries"]),
];

/// A content type and a content. They hold nothing private, and the page that asks for a login needs them too.
pub fn asset(path: &str) -> Option<(&'static str, &'static str)> {
    match path {
        "/console.css" => Some((
            "text/css; charset=utf-8",
            concat!(
                include_str!("../assets/base.css"),
                include_str!("../assets/parts.css"),
                include_str!("../assets/pages.css")
            ),
        )),
        "/icon.svg" => Some(("image/svg+xml", include_str!("../assets/icon.svg"))),
        _ => None,
    }
}

/// Leads back to the list from which the person came.
pub fn crumb() -> Markup {
    let list = context::list().and_then(|list| Link::parse(&list)).unwrap_or(Link::to("/orders"));
    let section = SECTIONS.iter().find(|(.., paths)| paths.contains(&list.path()));
    html! { a.crumb href=(list) { "← " (section.map_or("Back", |(name, ..)| name)) } }
}

pub fn page(title: &str, path: &str, user: Option<&Person>, notice: Option<Notice>, content: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · payhook" }
                link rel="stylesheet" href=(Link::to("/console.css"));
                link rel="icon" href=(Link::to("/icon.svg"));
            }
            body {
                header.side {
                    a.skip href="#content" { "Skip to the content" }
                    a.brand href=(Link::to("/")) {
                        img src=(Link::to("/icon.svg")) alt="" width="26" height="26"; "payhook"
                    }
                    @if let Some(user) = user {
                        nav aria-label="Sections" {
                            @for (name, icon, paths) in SECTIONS {
                                @let current = paths.contains(&path).then_some("page");
                                a href=[paths.first().copied().map(Link::to)] aria-current=[current] { (icon) (name) }
                            }
                        }
                        p.user {
                            b { (user.name) }
                            small { @if user.is_operator { "operator" } @else { "reader" } }
                            small { "Times are in " (context::zone_name()) }
                        }
                    }
                }
                main #content { @if let Some(notice) = notice { (notice) } (content) }
            }
        }
    }
}

/// `ways` are the links that lead on from it.
pub fn failure(
    heading: &str,
    advice: &str,
    ways: &[(&str, Option<Link>)],
    path: &str,
    user: Option<&Person>,
) -> Markup {
    let content = html! {
        section.card.empty {
            span.mark.warn { (icons::ALERT) }
            h1 { (heading) }
            p { (advice) }
            div.inline { @for (words, link) in ways { @if let Some(link) = link { a.button href=(link) { (words) } } } }
        }
    };
    page(heading, path, user, None, &content)
}
