-- Today's tables, as the migrations leave them. Nothing runs this file: tests/schema.rs writes it and keeps it true.
-- In psql, \d+ payhook.NAME adds what each column means.

-- Internal: when each account was last heard from. It changes often, so it is kept apart from the settings.
create table account_activity (
    provider text not null,
    account text not null,
    first_started_at timestamp with time zone not null,
    last_webhook_at timestamp with time zone,
    PRIMARY KEY (provider, account)
);

-- Who dealt with which row of needs_attention, when, and how.
create table acknowledgements (
    id bigint not null,
    provider text not null,
    account text not null,
    reason text not null,
    order_ref text,
    payment_id text,
    event_id bigint,
    events_seen bigint not null,
    acknowledged_by text not null,
    acknowledged_at timestamp with time zone not null,
    note text,
    evidence text,
    registration_seen timestamp with time zone,
    is_for_payment_alone boolean not null,
    facts text,
    withdrawn_at timestamp with time zone,
    direction text,
    PRIMARY KEY (id)
);
CREATE INDEX acknowledgements_by_item ON acknowledgements (COALESCE(payment_id, order_ref, event_id::text), reason);
CREATE INDEX acknowledgements_by_order ON acknowledgements (order_ref);

-- Internal: the rows of audit that no other table holds.
create table actions (
    id bigint not null,
    at timestamp with time zone not null,
    actor text not null,
    action text not null,
    provider text,
    account text,
    order_ref text,
    payment_id text,
    detail text,
    note text,
    PRIMARY KEY (id)
);
CREATE INDEX actions_by_order ON actions (order_ref);

-- The orders that were canceled through cancel_order.
create table cancellations (
    provider text not null,
    account text not null,
    order_ref text not null,
    direction text not null,
    canceled_by text not null,
    canceled_at timestamp with time zone not null,
    note text,
    PRIMARY KEY (order_ref, provider, account, direction)
);

-- The doubts that a person overruled with clear_order.
create table clearances (
    id bigint not null,
    provider text not null,
    account text not null,
    order_ref text not null,
    payment_id text,
    event_id bigint,
    reason text not null,
    evidence text not null,
    cleared_by text not null,
    cleared_at timestamp with time zone not null,
    note text,
    lapsed_at timestamp with time zone,
    direction text,
    facts text,
    withdrawn_by text,
    withdrawal_note text,
    PRIMARY KEY (id)
);
CREATE INDEX clearances_by_order ON clearances (order_ref);

-- Each time that a person voided an event, put it back, or added one.
create table corrections (
    id bigint not null,
    provider text not null,
    account text not null,
    event_id bigint not null,
    action text not null,
    corrected_by text not null,
    corrected_at timestamp with time zone not null,
    note text not null,
    order_ref text,
    PRIMARY KEY (id)
);
CREATE INDEX corrections_by_event ON corrections (event_id);
CREATE INDEX corrections_by_order ON corrections (order_ref);

-- Internal: which set of views and functions is installed.
create table definitions (
    only_row boolean not null,
    format integer not null,
    checksum bytea not null,
    installed_at timestamp with time zone not null,
    PRIMARY KEY (only_row)
);

-- Internal: what the next sender is asked to do to a destination's queue.
create table delivery_requests (
    id bigint not null,
    destination text not null,
    kind text not null,
    requested_at timestamp with time zone not null,
    after_position bigint,
    FOREIGN KEY (destination) REFERENCES destinations(destination) ON DELETE CASCADE,
    PRIMARY KEY (id)
);

-- Every forward destination that was ever configured. Delete a row to drop its backlog.
create table destinations (
    destination text not null,
    queued_through bigint not null,
    created_at timestamp with time zone not null,
    resent_at timestamp with time zone,
    resent_through bigint,
    paused_until timestamp with time zone,
    sending bigint[] not null,
    sending_since timestamp with time zone,
    sending_until timestamp with time zone,
    PRIMARY KEY (destination)
);

-- Internal: lets a body that was erased be known again, so that rejections does not bring it back.
create table erased_bodies (
    hash bytea not null,
    PRIMARY KEY (hash)
);

-- Each time that a person erased the bodies of a payment.
create table erasures (
    id bigint not null,
    provider text not null,
    account text,
    order_ref text,
    payment_id text,
    erased_by text not null,
    erased_at timestamp with time zone not null,
    PRIMARY KEY (id)
);
CREATE INDEX erasures_by_order ON erasures (order_ref);

-- The orders registered through expect_order.
create table expected_orders (
    provider text not null,
    account text not null,
    order_ref text not null,
    amount numeric,
    currency text,
    expected_at timestamp with time zone not null,
    renewed_at timestamp with time zone not null,
    claimed_at timestamp with time zone,
    direction text not null,
    PRIMARY KEY (order_ref, provider, account, direction)
);

-- Internal: what the replicas have counted in each hour of the last 15 days.
create table hourly_counts (
    hour timestamp with time zone not null,
    provider text not null,
    account text not null,
    kind text not null,
    code text not null,
    count bigint not null,
    PRIMARY KEY (hour, provider, account, kind, code)
);

-- Internal: which replica does a periodic job.
create table leases (
    job text not null,
    holder text not null,
    held_until timestamp with time zone not null,
    PRIMARY KEY (job)
);

-- Internal: how far each account's list of payments has been read.
create table list_markers (
    provider text not null,
    account text not null,
    swept_through timestamp with time zone not null,
    PRIMARY KEY (provider, account)
);

-- Internal: each change to what an order or a problem rests on, until its ref is refreshed.
create table marks (
    id bigint not null,
    marked_at timestamp with time zone not null,
    transaction_id xid8 not null,
    priority smallint not null,
    may_change_cleared boolean not null,
    ref text not null,
    provider text,
    account text,
    told_direction text,
    told_after pg_snapshot,
    PRIMARY KEY (ref, id)
);
CREATE INDEX marks_in_turn ON marks (priority, id);

-- Internal: the migrations that have been applied.
create table migrations (
    version bigint not null,
    description text not null,
    installed_on timestamp with time zone not null,
    success boolean not null,
    checksum bytea not null,
    execution_time bigint not null,
    PRIMARY KEY (version)
);

-- Internal: while it has a row, an upgrade is still dating and booking the payments that come after that one.
create table refold_progress (
    only_row boolean not null,
    payment_id text not null,
    provider text not null,
    account text not null,
    PRIMARY KEY (only_row)
);

-- One row per refund of a payment.
create table refunds (
    provider text not null,
    account text not null,
    payment_id text not null,
    refund_id text not null,
    state order_state not null,
    amount numeric,
    currency text,
    PRIMARY KEY (payment_id, provider, account, refund_id)
);
CREATE INDEX refunds_by_id ON refunds (refund_id);

-- Refused requests, as far as their caps allow. Anyone can cause one: trust nothing in the body.
create table rejections (
    id bigint not null,
    provider text not null,
    account text,
    reason text not null,
    detail text not null,
    received_at timestamp with time zone not null,
    source_ip inet,
    body bytea,
    signature text,
    token_hash bytea,
    path_account text,
    quota text not null,
    quota_bytes integer not null,
    peer_ip inet,
    forwarded_for text,
    wrong_path text,
    other_signature text,
    may_be_genuine boolean not null,
    digests uuid[],
    dismissed_at timestamp with time zone,
    PRIMARY KEY (id)
);
CREATE INDEX rejections_by_quota ON rejections (quota, received_at) INCLUDE (quota_bytes);

-- The orders that an upgrade's new rule judged otherwise than the old one.
create table rejudged_orders (
    id bigint not null,
    provider text not null,
    account text not null,
    order_ref text not null,
    direction text not null,
    cleared boolean not null,
    rejudged_at timestamp with time zone not null,
    was_cleared boolean,
    PRIMARY KEY (id)
);
CREATE INDEX rejudged_orders_by_ref ON rejudged_orders (order_ref);

-- Each total that a later registration replaced.
create table replaced_totals (
    id bigint not null,
    provider text not null,
    account text not null,
    order_ref text not null,
    direction text not null,
    amount numeric,
    currency text,
    new_amount numeric,
    new_currency text,
    replaced_at timestamp with time zone not null,
    replaced_by text not null,
    PRIMARY KEY (id)
);
CREATE INDEX replaced_totals_by_order ON replaced_totals (order_ref);

-- Internal: what grant_access grants for each level.
create table rights (
    level text not null,
    privilege text not null,
    PRIMARY KEY (level, privilege)
);

-- Internal: counts the changes to the rule and its settings. Each makes every stored order stale.
create table rule_versions (
    only_row boolean not null,
    current integer not null,
    installed integer not null,
    changed_at timestamp with time zone not null,
    PRIMARY KEY (only_row)
);

-- The last status call about each order.
create table status_checks (
    provider text not null,
    account text not null,
    order_ref text not null,
    asked_at timestamp with time zone not null,
    result text not null,
    not_found_at timestamp with time zone,
    registration_seen timestamp with time zone,
    PRIMARY KEY (order_ref, provider, account)
);
CREATE INDEX status_checks_not_found ON status_checks (not_found_at) WHERE not_found_at IS NOT NULL;

-- Internal: the settings of each account that SQL needs.
create table stored_accounts (
    provider text not null,
    account text not null,
    shop text,
    expect_all_orders boolean not null,
    quiet_after interval,
    amount_tolerance numeric,
    stuck_after interval,
    lists_abandoned boolean,
    has_amounts boolean not null,
    only_direction text,
    PRIMARY KEY (provider, account)
);
CREATE INDEX accounts_by_shop ON stored_accounts (shop);

-- Internal: the table behind changes_after.
create table stored_changes (
    position bigint not null,
    changed_at timestamp with time zone not null,
    version integer not null,
    from_state order_state,
    to_state order_state not null,
    provider text not null,
    account text not null,
    payment_id text not null,
    order_ref text,
    direction text,
    amount numeric,
    currency text,
    refunded_amount numeric,
    PRIMARY KEY ("position")
);

-- Internal: the table behind deliveries.
create table stored_deliveries (
    destination text not null,
    position bigint not null,
    provider text not null,
    account text not null,
    payment_id text not null,
    attempts integer not null,
    next_attempt_at timestamp with time zone,
    leased boolean not null,
    last_error text,
    not_before timestamp with time zone,
    hurried_at timestamp with time zone,
    order_lane bigint,
    order_ref text,
    failed_at timestamp with time zone,
    FOREIGN KEY (destination) REFERENCES destinations(destination) ON DELETE CASCADE,
    PRIMARY KEY ("position", destination)
);
CREATE INDEX deliveries_by_order ON stored_deliveries (order_lane, "position") WHERE order_lane IS NOT NULL;
CREATE INDEX deliveries_by_ref ON stored_deliveries (order_ref);
CREATE INDEX deliveries_by_version ON stored_deliveries (payment_id, provider, account, destination, "position") WHERE payment_id IS NOT NULL;
CREATE INDEX deliveries_to_claim ON stored_deliveries (destination, (attempts > 0), next_attempt_at, "position") WHERE next_attempt_at IS NOT NULL;

-- Internal: the table behind events.
create table stored_events (
    id bigint not null,
    received_at timestamp with time zone not null,
    digest uuid not null,
    nonce uuid,
    unclear boolean not null,
    provider text not null,
    account text not null,
    payment_id text,
    order_ref text,
    provider_status text,
    source text not null,
    source_ip inet,
    unreadable text,
    facts text,
    body bytea,
    voided_at timestamp with time zone,
    voided_by text,
    void_note text,
    PRIMARY KEY (id),
    UNIQUE (digest)
);
CREATE INDEX events_by_order ON stored_events (order_ref);
CREATE INDEX events_by_other_id ON stored_events USING gin ((jsonb_path_query_array(facts::jsonb, '$."claim".*."id"'::jsonpath) || COALESCE(facts::jsonb -> 'other_ids'::text, '[]'::jsonb))) WITH (fastupdate=off) WHERE strpos(facts, '"id":'::text) > 0 OR strpos(facts, '"other_ids":'::text) > 0;
CREATE INDEX events_by_payment ON stored_events (payment_id);
CREATE INDEX events_listed_by_subject ON stored_events (COALESCE(order_ref, 'payment '::text || payment_id, 'event '::text || id::text)) WHERE unreadable IS NOT NULL OR unclear;
CREATE UNIQUE INDEX events_nonce_once ON stored_events (nonce) WHERE nonce IS NOT NULL;
CREATE INDEX events_to_prune ON stored_events (received_at, id) WHERE body IS NOT NULL;

-- Internal: the rows of movements, and those of the kind left_out, which count the paid payments that have no amount.
create table stored_movements (
    occurred_at timestamp with time zone not null,
    recorded_at timestamp with time zone not null,
    provider text not null,
    account text not null,
    payment_id text not null,
    direction text not null,
    kind text not null,
    amount numeric not null,
    currency text,
    id bigint,
    is_correction boolean
);
CREATE INDEX movements_by_payment ON stored_movements (payment_id);
CREATE INDEX movements_by_time ON stored_movements (occurred_at);
CREATE UNIQUE INDEX movements_id ON stored_movements (id);

-- Internal: each order as it was last refreshed. Read orders, which never lags.
create table stored_orders (
    provider text not null,
    account text not null,
    order_ref text not null,
    direction text not null,
    state order_state,
    amount numeric,
    currency text,
    refunded_amount numeric,
    payment_id text,
    attempts integer,
    updated_at timestamp with time zone not null,
    shop text,
    cleared boolean,
    order_key text not null,
    expected_amount numeric,
    expected_currency text,
    paid_amount numeric,
    kept_amount numeric,
    canceled_at timestamp with time zone,
    doubts text[],
    missing_amount numeric,
    owed_amount numeric,
    kept_currency text,
    paid_at timestamp with time zone,
    created_at timestamp with time zone not null,
    registered_at timestamp with time zone,
    rule_version integer not null,
    holds_money boolean,
    is_awaited boolean,
    is_known boolean,
    is_direction_named boolean,
    PRIMARY KEY (order_key)
);
CREATE INDEX orders_awaited ON stored_orders (registered_at) WHERE is_awaited;
CREATE INDEX orders_by_payment ON stored_orders (payment_id) WHERE payment_id IS NOT NULL;
CREATE INDEX orders_by_provider ON stored_orders (provider, updated_at) WHERE state IS NOT NULL;
CREATE INDEX orders_by_ref ON stored_orders (order_ref);
CREATE INDEX orders_by_rule_version ON stored_orders (rule_version);
CREATE INDEX orders_by_state ON stored_orders (state, updated_at) WHERE state <> 'succeeded'::order_state;
CREATE INDEX orders_by_time ON stored_orders (updated_at) WHERE state IS NOT NULL;
CREATE INDEX orders_held ON stored_orders (updated_at) WHERE holds_money AND NOT cleared;
CREATE INDEX orders_not_cleared ON stored_orders (updated_at) WHERE NOT cleared AND state IS NOT NULL;

-- Internal: the table behind payments and orders.
create table stored_payments (
    first_seen_at timestamp with time zone not null,
    updated_at timestamp with time zone not null,
    state_since timestamp with time zone not null,
    revision bigint not null,
    version integer not null,
    state order_state not null,
    outcome order_state,
    provider text not null,
    account text not null,
    payment_id text not null,
    order_ref text,
    direction text,
    amount numeric,
    currency text,
    refunded_amount numeric,
    asked_amount numeric,
    asked_currency text,
    problems jsonb,
    provider_status text,
    provider_sub_status text,
    method text,
    error_code text,
    error_message text,
    conflicts text[],
    refunds_differ boolean,
    kept_amount numeric,
    disputed_amount numeric,
    paid_at timestamp with time zone,
    decline_code text,
    is_plain boolean,
    PRIMARY KEY (payment_id, provider, account)
);
CREATE INDEX payments_by_ref ON stored_payments (order_ref);

-- Internal: the problems that each ref had at its last refresh. One whose since lies ahead is not listed yet.
create table stored_problems (
    provider text not null,
    account text not null,
    reason text not null,
    order_ref text,
    payment_id text,
    event_id bigint,
    detail text not null,
    since timestamp with time zone not null,
    facts text,
    ref text not null,
    id bigint not null,
    direction text,
    PRIMARY KEY (ref, id)
);
CREATE INDEX problems_by_order ON stored_problems (order_ref);
CREATE INDEX problems_in_order ON stored_problems (since, hashtext(ref));
CREATE INDEX problems_of_reason_in_order ON stored_problems (reason, since, hashtext(ref));

-- Internal: the table behind status_calls.
create table stored_status_calls (
    provider text not null,
    account text not null,
    called_at timestamp with time zone not null,
    result text not null,
    failures integer not null,
    succeeded_at timestamp with time zone,
    PRIMARY KEY (provider, account)
);
