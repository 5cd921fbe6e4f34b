//! Every way in which a request fails, with its status and its words.

use axum::http::{HeaderName, StatusCode, header};

use crate::{
    store::{self, Busy},
    telemetry::metrics,
    text,
};

pub enum Failure {
    NoLogin,
    NotVouchedFor,
    NotAllowed(String),
    TooManyGuesses,
    OnlyOperators,
    OtherOrigin,
    WrongMethod,
    OldProtocol,
    BadInput(String),
    NotFound(String),
    /// The request was sound, but things are not as it supposed.
    Conflict(String),
    Busy(&'static str),
    Provider(String),
    TooSlow,
    DatabaseDown,
    DatabaseRefused,
}

/// What is not about the request is logged, and kept off the page.
impl From<anyhow::Error> for Failure {
    fn from(error: anyhow::Error) -> Self {
        let code = store::sql_state(&error);
        if let Some(why) = store::refusal(&error) {
            return Self::Conflict(format!("Nothing was changed, because {why}."));
        }
        metrics::database_error("console", &error);
        match &*code {
            "57014" | "55P03" => Self::TooSlow,
            // Slow queries hold all of the console's connections.
            "" if matches!(error.downcast_ref(), Some(Busy::CatchingUp)) => Self::Busy(Busy::CATCHING_UP),
            "" if matches!(error.downcast_ref(), Some(Busy::Locked(_))) => Self::Conflict(
                "Another program has this payment locked, so nothing was changed. Try again in a moment.".into(),
            ),
            "" if error.is::<Busy>() => Self::TooSlow,
            // No answer at all, or one about the connection, the login, resources or a shutdown.
            _ if matches!(code.get(..2), None | Some("08" | "28" | "3D" | "53" | "57")) => Self::DatabaseDown,
            _ => Self::DatabaseRefused,
        }
    }
}

impl Failure {
    /// The status, a heading, and what to do next.
    pub fn words(&self) -> (StatusCode, &'static str, String) {
        use StatusCode as S;
        let (status, heading, advice) = match self {
            Self::NoLogin => (S::UNAUTHORIZED, "Please sign in", "Try again, and give your name and password."),
            Self::NotVouchedFor => (
                S::UNAUTHORIZED,
                "Please sign in",
                "Open the console at its usual address, so that your company’s sign-in page can say who you are.",
            ),
            Self::NotAllowed(why) => (S::FORBIDDEN, "You may not use the console", &**why),
            Self::OldProtocol => (
                S::HTTP_VERSION_NOT_SUPPORTED,
                "The export needs HTTP/1.1",
                "This request came over HTTP/1.0, where a download that broke off would look complete. Ask whoever \
                 runs payhook to have its proxy use HTTP/1.1. In nginx, the setting is “proxy_http_version 1.1;”.",
            ),
            Self::TooManyGuesses => {
                (S::TOO_MANY_REQUESTS, "Too many wrong passwords", "Wait a few seconds, then try again.")
            }
            Self::OnlyOperators => {
                (S::FORBIDDEN, "Only an operator can do this", "Your login can look, but not change anything.")
            }
            Self::OtherOrigin => (
                S::FORBIDDEN,
                "That form was not the console’s own",
                "Nothing was changed. Open the page in the console, and use the form there.",
            ),
            Self::WrongMethod => (S::METHOD_NOT_ALLOWED, "That method is not allowed", "Use the links and forms."),
            Self::BadInput(why) => (S::BAD_REQUEST, "That could not be used", &**why),
            Self::NotFound(what) => (S::NOT_FOUND, "Not found", &**what),
            Self::Conflict(why) => (S::CONFLICT, "That was not done", &**why),
            Self::Busy(why) => (S::SERVICE_UNAVAILABLE, "The console is busy", *why),
            Self::Provider(why) => (S::BAD_GATEWAY, "The provider told us nothing", &**why),
            Self::TooSlow => (
                S::SERVICE_UNAVAILABLE,
                "The database took too long",
                "The query was stopped, to leave room for webhooks. Narrow the filter, or try again in a moment.",
            ),
            Self::DatabaseDown => (
                S::SERVICE_UNAVAILABLE,
                "The database does not answer",
                "While it is down, providers are told to send their webhooks again later. Try again in a moment. \
                 If you were changing something, look whether it was done before you repeat it.",
            ),
            Self::DatabaseRefused => (
                S::INTERNAL_SERVER_ERROR,
                "The database refused the request",
                "Nothing was changed. Whoever runs payhook will find the reason in its log.",
            ),
        };
        (status, heading, text::printable(advice))
    }

    pub fn header(&self) -> Option<(HeaderName, &'static str)> {
        match self {
            Self::NoLogin => Some((header::WWW_AUTHENTICATE, r#"Basic realm="payhook", charset="UTF-8""#)),
            Self::WrongMethod => Some((header::ALLOW, "GET, HEAD, POST")),
            Self::TooManyGuesses | Self::Busy(_) | Self::TooSlow | Self::DatabaseDown => {
                Some((header::RETRY_AFTER, "5"))
            }
            _ => None,
        }
    }
}
