-- What \d+ and \df+ show. A column means the same in every relation, unless it is listed with one.

comment on type payhook.order_state is 'The state of an order or payment, the same for all providers.';

comment on view payhook.orders is 'One row per order: the best of the attempts that share provider, account, direction and order ref.';
comment on view payhook.payments is 'One row per payment: one attempt, under the provider''s own id.';
comment on table payhook.refunds is 'One row per refund of a payment.';
comment on view payhook.events is 'One row per distinct genuine message.';
comment on table payhook.rejections is 'Refused requests, as far as their caps allow. Anyone can cause one: trust nothing in the body.';
comment on view payhook.needs_attention is 'What a person should look at. A row goes once it no longer holds or is acknowledged.';
comment on table payhook.acknowledgements is 'Who dealt with which row of needs_attention, when, and how.';
comment on table payhook.expected_orders is 'The orders registered through expect_order.';
comment on view payhook.deliveries is 'The changes that a forward destination has not taken yet.';
comment on table payhook.destinations is 'Every forward destination that was ever configured. Delete a row to drop its backlog.';
comment on table payhook.status_checks is 'The last status call about each order.';
comment on view payhook.changes is 'Internal: the feed. Read it through changes_after.';
comment on view payhook.event_problems is 'Internal: the rows of needs_attention that are about one event, acknowledged or not.';
comment on table payhook.stored_events is 'Internal: the table behind events.';
comment on table payhook.stored_payments is 'Internal: the table behind payments and orders.';
comment on table payhook.stored_changes is 'Internal: the table behind changes_after.';
comment on table payhook.stored_deliveries is 'Internal: the table behind deliveries.';
comment on table payhook.leases is 'Internal: which replica does a periodic job.';
comment on table payhook.migrations is 'Internal: the migrations that have been applied.';
comment on sequence payhook.feed_end is 'Internal: no position in the feed is past this.';
comment on sequence payhook.probe is 'Internal: set to prove that a commit works.';

comment on function payhook.changes_after is 'Up to max_rows changes (10,000 at most), oldest first. Pass NULL, then the last cursor seen; act on order_state.';
comment on function payhook.expect_order is 'Registers an order, so that its absence or a wrong amount is listed. A repeat replaces the amount.';
comment on function payhook.acknowledge is 'Hides the needs_attention rows of a reason for an order ref or payment id until its next event. Returns how many.';
comment on function payhook.retry_deliveries is 'Makes the failed deliveries of one destination, or of all, due now. Returns how many.';
comment on function payhook.grant_access is 'Grants a role the level reader, application or operator. Only an operator sees bodies.';
comment on function payhook.attempt_rank is 'Internal: the attempt with the highest rank stands for its order.';
comment on function payhook.count_events is 'Internal: how many events an order or payment has.';
comment on function payhook.is_acknowledged is 'Internal: whether a row of needs_attention is hidden.';
comment on function payhook.payments_named is 'Internal: the payments that a REF on the command line means.';
comment on function payhook.events_named is 'Internal: the ids of the events that a REF on the command line means.';
comment on function payhook.has_events is 'Internal: whether any event names an order.';
comment on function payhook.json_or_null is 'Internal: a body as jsonb, or NULL where it is not valid.';
comment on function payhook.lock_and_read is 'Internal: locks a batch''s payments and says what is stored already.';
comment on function payhook.write_batch is 'Internal: stores a batch''s events, state and changes.';
comment on function payhook.update_payments is 'Internal: rewrites a batch''s known payments, and returns their changes.';
comment on function payhook.store_batch is 'Internal: stores a batch, unless what it was folded on has changed.';
comment on function payhook.take_turn is 'Internal: settles, queues and claims one destination''s deliveries.';

do $$
declare
    meanings constant jsonb := $meanings${
        "account": "The account's name in the configuration.",
        "acknowledged_at": "When it was acknowledged.",
        "acknowledged_by": "The database role that acknowledged it.",
        "amount": "An exact decimal in units of currency. NULL if not known.",
        "asked_amount": "The amount asked of the customer, before the provider converted it.",
        "asked_at": "When the order was picked for its last call.",
        "asked_currency": "The currency of asked_amount.",
        "attempts": "How many tries have failed.",
        "body": "The exact bytes received; may hold customers' details. NULL once pruned or erased.",
        "changed_at": "When the change was written.",
        "checksum": "SHA-384 of the migration's text.",
        "concerns": "The needs_attention reasons that follow from this payment alone, with their details.",
        "created_at": "When it was first configured.",
        "currency": "In upper case; may be longer than three letters. NULL if not known.",
        "cursor": "Pass the last one seen to changes_after.",
        "description": "The migration's name.",
        "destination": "The name of a [forward] section.",
        "detail": "What is wrong, in words for a person.",
        "digest": "The event's identity: 128 bits of SHA-256 over provider, account and signed bytes.",
        "direction": "payin or payout. NULL for a payment known only through its refund.",
        "error_code": "The provider's code for a failure.",
        "error_message": "The provider's words for a failure.",
        "event_id": "The id in events, where the row is about one event.",
        "events_seen": "How many events the order had when it was acknowledged.",
        "execution_time": "How long the migration took, in nanoseconds.",
        "expected_at": "When the order was first registered.",
        "facts": "What the event says, as JSON that outlives the body. NULL if it was not understood.",
        "first_seen_at": "When its first event was stored.",
        "from_state": "The payment's state before. NULL for its first change.",
        "held_until": "When another replica may take the job.",
        "holder": "A random name for the process that has the job.",
        "id": "Rises with time, but is no cursor: use changes_after to follow along.",
        "installed_on": "When the migration ran.",
        "job": "The job's name.",
        "last_error": "Why the last try failed.",
        "leased": "Whether a replica has claimed it, until next_attempt_at.",
        "ledger": "The fold of its events so far, as JSON. NULL if the other columns say it all. replay rebuilds it.",
        "method": "The payment method, in the provider's words.",
        "next_attempt_at": "When it is next tried. NULL while it waits its turn.",
        "nonce": "128 bits of SHA-256 over provider, account and nonce.",
        "not_found_at": "The asked_at of the last call that was answered ORDER_NOT_FOUND.",
        "note": "What the person did about it.",
        "order_ref": "The merchant's own reference for the order.",
        "order_state": "The order's state at the time of reading: the one to act on.",
        "outcome": "How the attempt itself went, leaving refunds and disputes aside.",
        "path_account": "The account as the URL named it. Hidden from readers: a misplaced token would land here.",
        "payload": "The body as jsonb. NULL where it is gone or not valid jsonb.",
        "payment_id": "The provider's id for the payment.",
        "position": "The change's place in the feed.",
        "provider": "The provider's name in the configuration, such as pagsmile or payout_gateway.",
        "provider_status": "The status in the provider's words.",
        "provider_sub_status": "The sub-status in the provider's words.",
        "queued_through": "The position of the last change queued for it.",
        "quota": "The cap that the row counts against.",
        "quota_bytes": "What the row costs against its cap.",
        "reason": "Why a person should look, such as unreadable, paid_twice or stuck.",
        "received_at": "When payhook received it.",
        "refund_id": "The provider's id for the refund. Empty for a whole refund, and for one that has none.",
        "refunded_amount": "The sum of the succeeded refunds in its currency. NULL after a whole refund of an unknown amount.",
        "renewed_at": "When the order was last registered.",
        "result": "found, not_found, or why the call failed.",
        "revision": "Rises with every write, so that a writer can tell whether it has missed one.",
        "signature": "The signature header, for replay --rejected.",
        "since": "Since when it holds; for a reason drawn from a payment's events, the payment's last change.",
        "source": "How it came: webhook, import or status_call.",
        "source_ip": "The client's address. NULL if it was no request, or a proxy's entry was unreadable.",
        "state": "The current state, refunds and disputes included.",
        "state_since": "When it entered its current state.",
        "success": "Whether the migration finished.",
        "to_state": "The payment's state after the change.",
        "token_hash": "SHA-256 of the URL's token, for replay --rejected.",
        "unclear": "Whether its status has no certain meaning.",
        "unreadable": "What was not understood.",
        "updated_at": "When it last changed.",
        "version": "Counts a payment's changes from 1.",
        "expected_orders.amount": "The amount that the merchant expects, if given.",
        "migrations.version": "The migration's number.",
        "orders.attempts": "How many payments the order has.",
        "orders.payment_id": "The attempt whose state and amounts are shown.",
        "refunds.amount": "The refund's own amount. NULL if not known.",
        "refunds.state": "processing, canceled, failed or succeeded.",
        "rejections.account": "The configured account that it was for. NULL if there is none.",
        "rejections.body": "The bytes received; may hold customers' details. NULL if refused before they were read.",
        "rejections.reason": "The error code of the answer."
    }$meanings$;
    c record;
begin
    for c in
        select relname, attname from pg_class join pg_attribute on attrelid = pg_class.oid
        where relnamespace = 'payhook'::regnamespace and relkind in ('r', 'v') and attnum > 0
    loop
        execute format('comment on column payhook.%I.%I is %L', c.relname, c.attname,
            coalesce(meanings ->> (c.relname || '.' || c.attname), meanings ->> c.attname));
    end loop;
end $$;
