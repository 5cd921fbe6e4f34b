-- `orders` is the stored rows that are fresh, and the rule applied to the refs that are not. So it never lags.

-- The planner calls this to estimate how many rows are stale.
create or replace function payhook.rule_version() returns integer
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return current from payhook.rule_versions;
end $$;
comment on function payhook.rule_version is 'Internal: a stored order with a lower rule_version is stale. A view calls it.';

create or replace view payhook.stale_refs as
select ref from payhook.marks union all select order_ref from payhook.stored_orders where rule_version < payhook.rule_version();
comment on view payhook.stale_refs is 'Internal: the refs that wait for a refresh, each at least once.';

-- A view's functions run with the rights of whoever reads it, so it reaches the rule through this one.
create or replace function payhook.orders_now(ref text) returns setof payhook.stored_orders
language plpgsql stable security definer set search_path = pg_catalog, pg_temp {{BY_INDEX}} rows 1 as $$
begin
    return query select (j.o).* from payhook.judge_orders($1) j;
end $$;
comment on function payhook.orders_now is 'Internal: the orders of a ref, judged afresh. A view calls it.';

-- The first branch has no WHERE of its own. With one, PostgreSQL would not use its indexes for a join or a sort.
-- A filter on `ref` spares the other stale refs their judging. Under an OR, the NOT EXISTS would be no join, and would
-- look so costly that PostgreSQL spent half a second on compiling each scan.
create or replace view payhook.all_orders as
select * from (
    select order_ref as ref, *, false as is_stale from payhook.stored_orders
    union all
    select ref, o.*, true from (select distinct ref from payhook.stale_refs) stale, payhook.orders_now(ref) o
) o
-- With a plain =, a plan made on an empty table would find one order by walking the index of versions.
where (is_stale or (rule_version < (select current from payhook.rule_versions)) is not true)
    and not exists (select from payhook.marks m where m.ref = o.ref and not is_stale);
comment on view payhook.all_orders is 'Internal: orders, and also those that have no payment.';
comment on column payhook.all_orders.is_stale is 'It was judged just now, because its stored row may be out of date.';
select payhook.offer('reader', 'select on payhook.all_orders');

create or replace view payhook.orders as
select provider, account, ref as order_ref, direction, state, amount, currency, refunded_amount, payment_id, attempts, updated_at,
    shop, cleared, order_key, expected_amount, expected_currency, paid_amount, kept_amount, canceled_at, doubts, missing_amount,
    owed_amount, kept_currency, paid_at
from payhook.all_orders where state is not null;
comment on view payhook.orders is 'One row per order: the attempts that share direction, order ref, and shop or else account.';
select payhook.offer('reader', 'select on payhook.orders');
