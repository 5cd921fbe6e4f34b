//! Databases and deployments as merchants really run them.

mod backup;
mod examples;
mod servers;
#[cfg(target_os = "linux")]
mod tls;

/// The page's code blocks in one language.
fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    page.split(&format!("```{language}\n")).skip(1).map(|rest| rest.split("```").next().unwrap()).collect()
}
