//! Folds every stored payment anew after an upgrade, which dates it and books it by today's rules.
//!
//! It reads no body again and tells the feed nothing. How far it has come is stored, so any process can go on with it.

use anyhow::Result;
use sqlx::{PgConnection, query, query_as};

use super::{known::Key, refold, rows::Feed};
use crate::{store::Database, text};

/// Does the next page. False if none is left. If two processes do the same page, no harm is done.
pub async fn refold_more(database: &Database) -> Result<bool> {
    let next_page = async |tx: &mut PgConnection| {
        let done = query_as("select provider, account, payment_id from payhook.refold_progress");
        let Some(done) = done.fetch_optional(&mut *tx).await? else { return Ok(None) };
        refold::next_payments(tx, &done).await.map(Some)
    };
    let Some::<Vec<Key>>(keys) = database.run(next_page).await? else { return Ok(false) };
    let Some((provider, account, payment_id)) = keys.last() else {
        database.run(async |tx| query("delete from payhook.refold_progress").execute(tx).await).await?;
        return Ok(false);
    };
    if refold(database, &keys).await.is_err() {
        for key in &keys {
            match refold(database, std::slice::from_ref(key)).await {
                // One of its events has a reading that this release does not know. A replay reads the body again.
                Err(error) if error.is::<serde_json::Error>() => {
                    tracing::warn!(payment_id = key.2, error = text::causes(&error), "a payment cannot be folded anew")
                }
                outcome => outcome?,
            }
        }
    }
    let advance = query(
        "update payhook.refold_progress set (payment_id, provider, account) = ($1, $2, $3)
         where (payment_id, provider, account) < ($1, $2, $3)",
    );
    database.run(async |tx| advance.bind(payment_id).bind(provider).bind(account).execute(tx).await).await?;
    Ok(true)
}

async fn refold(database: &Database, keys: &[Key]) -> Result<()> {
    database.write(false, async |tx| refold::correct(tx, keys, &[], Feed::Quiet).await).await.map(drop)
}
