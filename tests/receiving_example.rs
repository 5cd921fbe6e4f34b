use reqwest::header::HeaderMap;
use standardwebhooks::Webhook;

/// Returns the key of the order to ship, if any. Answer 2xx once that is recorded, and 400 on an error.
pub fn order_to_ship(secret: &str, headers: &HeaderMap, body: &[u8]) -> anyhow::Result<Option<String>> {
    Webhook::new(secret)?.verify(body, headers)?;
    let message: serde_json::Value = serde_json::from_slice(body)?;
    let change = &message["data"];
    let ship = change["direction"] == "payin" && change["cleared"] == true;
    Ok(change["order_key"].as_str().filter(|_| ship).map(String::from))
}
