-- The work for each row is in functions that look cheap to the planner. It would otherwise expect a report to be so
-- costly that it spent longer on compiling the query than on running it. Each runs only if its columns are read.
create or replace function payhook.shop_of(provider text, account text) returns text
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return (select a.shop from payhook.settings_of($1, $2) a);
end $$;
comment on function payhook.shop_of is 'Internal: an account''s shop.';

create or replace function payhook.count_attempts(best payhook.stored_payments) returns integer
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
begin
    return (
        select count(*) from payhook.order_accounts(best.provider, best.account) own
            join payhook.stored_payments p using (provider, account)
        where (p.order_ref, p.direction) = (best.order_ref, best.direction)
    );
end $$;
comment on function payhook.count_attempts is 'Internal: how many attempts an order has, however many that is.';

-- A view, so that it cannot lag behind its payments or its shop, and writers need no lock on an order.
create or replace view payhook.orders as
select p.provider, p.account, p.order_ref, p.direction, p.state, p.amount, p.currency, p.refunded_amount, p.payment_id,
    coalesce((v).attempts, payhook.count_attempts(p.payment)) as attempts, p.updated_at, shop,
    payhook.is_cleared(p.payment) as cleared,
    payhook.order_key(shop, p.provider, p.account, p.direction, p.order_ref) as order_key,
    (v).expected_amount, (v).expected_currency, (v).paid_amount, (v).kept_amount, (v).canceled_at, (v).doubts,
    (v).missing_amount, (v).owed_amount
from payhook.best_payments p, lateral (
    -- OFFSET 0 has each function called once for a row, and not once for each column that uses it.
    select payhook.verdict_of(p.payment) as v, payhook.shop_of(p.provider, p.account) as shop offset 0
) once;

comment on view payhook.orders is
    'One row per order: the attempts that share direction, order ref, and shop or else account.';
comment on column payhook.orders.state is 'The best attempt''s state, refunds and disputes included.';
comment on column payhook.orders.amount is 'The best attempt''s amount. NULL if not known.';
comment on column payhook.orders.payment_id is 'The best attempt, whose state, amount and refunded_amount are shown.';
comment on column payhook.orders.attempts is 'How many payments the order has.';
comment on column payhook.orders.shop is 'The shop of the order''s accounts. NULL if they have none.';
comment on column payhook.orders.cleared is 'Whether it can be treated as paid in full: the one flag to ship on. Never NULL.';
comment on column payhook.orders.order_key is 'Tells it from every other order. It changes only when its account''s shop does.';
comment on column payhook.orders.expected_amount is 'The total in its latest registration. NULL if none was given.';
comment on column payhook.orders.expected_currency is 'The currency in its latest registration. NULL if none was given.';
comment on column payhook.orders.paid_amount is 'The sum of its paid attempts. NULL if one is unknown, or currencies differ.';
comment on column payhook.orders.kept_amount is 'The same, less refunds made or under way, and less disputed attempts.';
comment on column payhook.orders.canceled_at is 'When cancel_order canceled it. NULL if it has not.';
comment on column payhook.orders.doubts is 'The reasons that keep it from being cleared and are not overruled, sorted.';
comment on column payhook.orders.missing_amount is 'How far kept_amount is below the total. NULL if they cannot be compared.';
comment on column payhook.orders.owed_amount is 'How far it is above the total, or all of it if the order is canceled.';
select payhook.offer('reader', 'select on payhook.orders');
