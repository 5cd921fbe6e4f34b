-- The rows of a batch, as store_events takes them. Each has its place in its array, counted from 1, because reading an
-- array WITH ORDINALITY costs more. What decides whether a row is written comes first, so that the rest need not be read.

-- `payment_place` is that of the payment that the event bears on, or 0.
create type payhook.event_row as (
    place integer, payment_place integer, received_us bigint, digest uuid, nonce uuid, unclear boolean,
    provider text, account text, payment_id text, order_ref text, provider_status text, source text, source_ip inet,
    unreadable text, facts text, body bytea
);

-- `revision` is that of the row that it was folded on, or 0.
create type payhook.payment_row as (
    place integer, revision bigint, state payhook.order_state, outcome payhook.order_state,
    provider text, account text, payment_id text, order_ref text, direction text, ledger text, concerns text,
    amount text, currency text, refunded_amount text, asked_amount text, method text, asked_currency text,
    provider_status text, provider_sub_status text, error_code text, error_message text
);

create type payhook.refund_row as (
    payment_place integer, state payhook.order_state, provider text, account text, payment_id text, refund_id text,
    amount text, currency text
);
