//! What no public relation lets a test do: see whether the refreshes are done, move the clock, fill a table, or cause a
//! fault. A test in `insides/` lists the few other files that name what is internal.

use super::{Db, Session, eventually};

/// Looking.
impl Db {
    pub fn feed_rows(&self) -> usize {
        self.count("stored_changes")
    }

    pub fn is_settled(&self) -> bool {
        self.sql("select exists (table payhook.stale_refs) or exists (table payhook.refold_progress)") == "f"
    }

    /// Whether the work that an upgrade leaves is done. New events may still wait for a refresh.
    pub fn has_finished_upgrade(&self) -> bool {
        let stale = "select from payhook.stored_orders where rule_version < payhook.rule_version()";
        self.sql(&format!("select exists ({stale}) or exists (table payhook.refold_progress)")) == "f"
    }

    /// Waits until the feed has been told all that it is due.
    #[track_caller]
    pub fn settle(&self) {
        eventually("every order is refreshed", || self.is_settled());
    }

    /// The verifier: it judges every ref afresh, and gives each order or problem that the views show otherwise.
    pub fn stale_rows(&self) -> String {
        self.sql(
            "set jit = off;
             with refs (ref) as materialized (
                 select payhook.ref_of(order_ref, payment_id, id) from payhook.stored_events
                 union select payhook.ref_of(order_ref, payment_id, null) from payhook.stored_payments
                 union select order_ref from payhook.expected_orders union select order_ref from payhook.cancellations
             ), fresh as (
                 select to_jsonb(o) from refs, payhook.orders_now(ref) o where is_known
                 union all select to_jsonb(n) - 'since' from refs, payhook.problems_now(ref) n
             ), shown as (
                 select to_jsonb(o) - '{ref, is_stale}'::text[] from payhook.all_orders o where is_known
                 union all select to_jsonb(n) - '{id, ref, since}'::text[] from payhook.stored_problems n
                 where ref not in (table payhook.stale_refs)
                 union all select to_jsonb(n) - 'since' from (select distinct ref from payhook.stale_refs) r, payhook.problems_now(ref) n
             )
             (select 'missing', * from (table fresh except all table shown) r) union all
             (select 'stale', * from (table shown except all table fresh) r)",
        )
    }

    /// How many problems `needs_attention` must visit, whether or not it then shows them.
    pub fn visited_problems(&self) -> usize {
        self.count("stored_problems where since < now()")
    }

    /// Every change of the feed, without the cost of judging its order.
    pub fn feed(&self, columns: &str) -> String {
        self.sql(&format!("select {columns} from payhook.stored_changes order by position"))
    }

    /// How many payments' changes are not the versions from 1 to the payment's own, in order.
    pub fn feed_gaps(&self) -> usize {
        self.count(
            "stored_payments p full join (
                 select payment_id, provider, account, array_agg(version order by position) as versions
                 from payhook.stored_changes group by 1, 2, 3
             ) c using (payment_id, provider, account)
             where coalesce(versions, '{}') is distinct from array(select generate_series(1, p.version))",
        )
    }

    pub fn started_accounts(&self) -> usize {
        self.count("account_activity")
    }

    /// The minutes past the hour, in UTC, at which the counted hours begin.
    pub fn counted_minutes(&self) -> String {
        self.sql("select distinct extract(minute from hour at time zone 'UTC') from payhook.hourly_counts where provider <> 'pis'")
    }

    pub fn refusals_not_kept(&self) -> usize {
        self.sql("select coalesce(sum(count), 0) from payhook.hourly_counts where kind = 'not_kept'").parse().unwrap()
    }

    /// How many jobs no replica will take up for this long.
    pub fn leases_that_outlast(&self, time: &str) -> usize {
        self.count(&format!("leases where held_until > now() + interval '{time}'"))
    }

    pub fn leased_deliveries(&self) -> usize {
        self.count("stored_deliveries where leased")
    }

    /// Whether no change waits, and no resend is still to begin.
    pub fn has_delivered_all(&self) -> bool {
        self.sql("select exists (table payhook.delivery_requests) or exists (table payhook.deliveries)") == "f"
    }
}

/// Moving the clock. Each `age` is an interval in SQL's words.
impl Db {
    /// As if the payments that meet `condition` had been in their state for so long.
    pub fn age_states(&self, age: &str, condition: &str) {
        self.sql(&format!(
            "with aged as (update payhook.stored_payments set state_since = now() - interval '{age}' where {condition} returning *)
             select payhook.mark(payhook.ref_of(order_ref, payment_id, null), provider, account, false) from aged"
        ));
    }

    pub fn age_feed(&self, age: &str) {
        self.sql(&format!("update payhook.stored_changes set changed_at = changed_at - interval '{age}'"));
    }

    /// Each account's first start, and its last webhook.
    pub fn age_accounts(&self, age: &str) {
        self.sql(&format!(
            "update payhook.account_activity
             set first_started_at = first_started_at - interval '{age}', last_webhook_at = last_webhook_at - interval '{age}'"
        ));
    }

    /// As if each list's last sweep were older, and its replica gone.
    pub fn age_sweeps(&self, age: &str) {
        self.sql(&format!("update payhook.list_markers set swept_through = swept_through - interval '{age}'; delete from payhook.leases"));
    }

    /// As if each delivery that has failed had done so this many times.
    pub fn add_failures(&self, attempts: u32) {
        self.sql(&format!("update payhook.stored_deliveries set attempts = {attempts} where attempts > 0"));
    }

    /// As after an outage of hours. It says how many deliveries now wait.
    pub fn put_off_retries(&self) -> usize {
        let put_off = "update payhook.stored_deliveries set next_attempt_at = now() + '1 hour'
            where attempts > 0 and not leased returning 1";
        self.sql(put_off).lines().count()
    }

    /// As if a payment's deliveries had last failed years ago, with this error.
    pub fn age_failures(&self, payment_id: &str, error: &str) {
        self.sql(&format!(
            "update payhook.stored_deliveries
             set last_error = '{error}', failed_at = '2020-01-01', next_attempt_at = now() + '1 hour', leased = false
             where payment_id = '{payment_id}'"
        ));
    }

    /// As if the last change had been written while the clock ran ahead.
    pub fn run_clock_ahead(&self, by: &str) {
        self.sql(&format!("select setval('payhook.feed_end', (extract(epoch from now() + '{by}') * 1e6)::bigint)"));
    }
}

/// Filling a table. With `numbers`, it gets a row of the account `pis.x` for each `n` in `generate_series(numbers)`.
impl Db {
    pub fn invent_events(&self, numbers: &str, received_at: &str) {
        self.sql(&format!(
            "insert into payhook.stored_events (received_at, digest, unclear, provider, account, source)
             select {received_at}, gen_random_uuid(), false, 'pis', 'x', 'webhook' from generate_series({numbers}) n"
        ));
    }

    /// As if an account had counted so many of a `kind` at a time.
    pub fn invent_counts(&self, provider: &str, kind: &str, code: &str, count: usize, at: &str) {
        self.sql(&format!(
            "insert into payhook.hourly_counts values ({at}, '{provider}', 'default', '{kind}', '{code}', {count})"
        ));
    }

    /// They have failed, and name no order.
    pub fn invent_payments(&self, numbers: &str, updated_at: &str) {
        self.sql(&format!(
            "insert into payhook.stored_payments
                 (first_seen_at, updated_at, state_since, revision, version, state, provider, account, payment_id)
             select now(), {updated_at}, now(), 1, 1, 'failed', 'pis', 'x', n from generate_series({numbers}) n"
        ));
    }

    /// `n` is each one's position in the feed, and its payment's id.
    pub fn invent_changes(&self, numbers: &str, age: &str) {
        self.sql(&format!(
            "insert into payhook.stored_changes (position, changed_at, version, to_state, provider, account, payment_id)
             select n, now() - interval '{age}', 1, 'pending', 'pis', 'x', n from generate_series({numbers}) n"
        ));
    }

    /// It has not taken the last `behind` changes of the feed.
    pub fn invent_destination(&self, name: &str, behind: usize) {
        self.sql(&format!(
            "insert into payhook.destinations (destination, queued_through) select '{name}', coalesce(
                 (select position from payhook.stored_changes order by position desc offset {behind} limit 1), 0)"
        ));
    }

    /// For after a test has edited payments by hand.
    pub fn refresh_all(&self) {
        self.sql("select payhook.mark(order_ref, null, null, false) from payhook.stored_orders");
        self.settle();
    }

    pub fn forget_accounts(&self) {
        self.sql("delete from payhook.stored_accounts; truncate payhook.account_activity");
    }

    /// As if the account had once been configured.
    pub fn invent_account(&self, provider: &str) {
        self.sql(&format!(
            "insert into payhook.stored_accounts (provider, account, expect_all_orders) values ('{provider}', 'default', false)"
        ));
    }
}

/// Causing faults.
impl Db {
    /// The database refuses each event of this order, by the constraint `refused`.
    pub fn refuse_events_of(&self, order_ref: &str) {
        self.sql(&format!(
            "alter table payhook.stored_events add constraint refused check (order_ref <> '{order_ref}')"
        ));
    }

    /// Runs a statement of PL/pgSQL in each transaction that stores events.
    pub fn on_storing_events(&self, statement: &str) {
        self.after_insert("stored_events", statement);
    }

    /// The same, once a transaction has its places in the feed.
    pub fn on_adding_changes(&self, statement: &str) {
        self.after_insert("stored_changes", statement);
    }

    fn after_insert(&self, table: &str, statement: &str) {
        self.sql(&format!(
            "create function public.fault() returns trigger language plpgsql as $$ begin {statement}; return null; end $$;
             create trigger fault after insert on payhook.{table} execute function public.fault()"
        ));
    }

    /// What an order's events were read to say is no longer understood.
    pub fn damage_readings(&self, order_ref: &str) {
        self.sql(&format!(
            r#"update payhook.stored_events set facts = '{{"claim": "novel"}}' where order_ref = '{order_ref}'"#
        ));
    }

    /// As a release with other words would have stored an order's problem.
    pub fn reword_problem(&self, order_ref: &str, reason: &str) {
        self.sql(&format!(
            "update payhook.stored_payments set problems = jsonb_build_object('{reason}', 'Other words.') where order_ref = '{order_ref}';
             select payhook.mark('{order_ref}', null, null, false)"
        ));
    }

    /// As a move by logical replication leaves it.
    pub fn reset_event_ids(&self) {
        self.sql("alter table payhook.stored_events alter id restart");
    }

    /// The next `payhook migrate` builds an index of the payments.
    pub fn leave_an_index_to_build(&self) {
        self.sql(
            "drop index payhook.payments_by_ref; alter table payhook.stored_problems add column if not exists subject text;
             delete from payhook.migrations where description = 'orders_indexes'",
        );
    }

    /// No refresh can store its result while the session lasts.
    pub fn hold_up_refreshes(&self) -> Session {
        Session::begin(self, "lock payhook.stored_problems in share mode")
    }

    /// The writer and every job wait in the middle of a statement while the session lasts.
    pub fn hold_up_all_work(&self) -> Session {
        Session::begin(self, "lock payhook.events, payhook.marks")
    }

    /// The console's overview waits while the session lasts.
    pub fn hold_up_the_overview(&self) -> Session {
        Session::begin(self, "lock payhook.hourly_counts")
    }
}
