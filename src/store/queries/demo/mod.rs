//! The two steps of `payhook dev --demo` that no route offers. They run only on its private database.

use anyhow::Result;
use sqlx::{Executor, PgConnection, query, query_scalar};

use crate::{providers::Account, store::Database};

pub async fn has_order(database: &Database, order_ref: &str) -> Result<bool> {
    let exists = query_scalar("select exists (select from payhook.payments where order_ref = $1)").bind(order_ref);
    database.run(async |tx| exists.fetch_one(tx).await).await
}

/// As the merchant's application would.
pub async fn expect_order(database: &Database, account: &Account, order_ref: &str, amount: &str) -> Result<()> {
    let expect = query(
        "select payhook.expect_order($1, $2, $3, $4::numeric, (select coalesce(min(currency), 'EUR') from payhook.payments where order_ref = $3))",
    );
    let expect = expect.bind(account.provider.name).bind(&account.name).bind(order_ref).bind(amount);
    database.run(async |tx| expect.execute(tx).await).await.map(drop)
}

/// Makes it look as if each body had come so many seconds ago.
pub async fn backdate(database: &Database, sent: &[(Vec<u8>, i32)]) -> Result<()> {
    let (bodies, ages_s): (Vec<_>, Vec<_>) = sent.iter().cloned().unzip();
    let table = query(
        "create temporary table sent on commit drop as select * from unnest($1::bytea[], $2::integer[]) s (body, age_s)",
    );
    let shift = async |tx: &mut PgConnection| {
        table.bind(bodies).bind(ages_s).execute(&mut *tx).await?;
        tx.execute(include_str!("backdate.sql")).await
    };
    database.run(shift).await.map(drop)
}
