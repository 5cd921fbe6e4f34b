//! The frame around every page, and the files that it refers to.

use maud::{DOCTYPE, Markup, html};

use super::icons::{self, Icon};
use crate::console::users::User;

/// Each with the paths that belong to it. The first is its own.
const SECTIONS: [(&str, Icon, &[&str]); 5] = [
    ("Overview", icons::BARS, &["/"]),
    ("Attention", icons::ALERT, &["/attention"]),
    ("Orders", icons::LIST, &["/orders", "/order", "/event", "/void", "/undo"]),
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

pub fn page(title: &str, path: &str, user: Option<&User>, notice: &Markup, content: &Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · payhook" }
                link rel="stylesheet" href="/console.css";
                link rel="icon" href="/icon.svg";
            }
            body {
                header.side {
                    a.skip href="#content" { "Skip to the content" }
                    a.brand href="/" { img src="/icon.svg" alt="" width="26" height="26"; "payhook" }
                    @if let Some(user) = user {
                        nav aria-label="Sections" {
                            @for (name, icon, paths) in SECTIONS {
                                a href=[paths.first()] aria-current=[paths.contains(&path).then_some("page")] { (icon) (name) }
                            }
                        }
                        p.user {
                            (icons::PERSON) b { (user.name) } span { @if user.is_operator { "operator" } @else { "reader" } }
                        }
                    }
                }
                main #content { (notice) (content) }
            }
        }
    }
}

pub fn failure(heading: &str, advice: &str, path: &str, user: Option<&User>) -> Markup {
    let content = html! {
        section.card.empty {
            span.mark.warn { (icons::ALERT) }
            h1 { (heading) }
            p { (advice) }
            @if user.is_some() { a.button href="/orders" { "Go to the orders" } }
        }
    };
    page(heading, path, user, &html! {}, &content)
}
