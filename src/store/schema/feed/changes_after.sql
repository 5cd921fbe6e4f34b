-- The type changes in the same transaction as the functions, which could not run on another shape.
do $$
declare
    attribute text;
begin
    foreach attribute in array array['cleared boolean', 'order_key text', 'shop text', 'expected_amount numeric',
        'kept_amount numeric', 'doubts text[]', 'expected_currency text', 'paid_amount numeric', 'missing_amount numeric',
        'owed_amount numeric']
    loop
        if not exists (
            select from pg_attribute where attrelid = 'payhook.change'::regclass and attname = split_part(attribute, ' ', 1)
        ) then
            execute 'alter type payhook.change add attribute ' || attribute;
        end if;
    end loop;
end $$;

-- It does what verdict_of does, but inside the caller's query, which spares each row a call.
create or replace function payhook.with_its_order(c payhook.stored_changes) returns setof payhook.change
language sql stable as $$
    select lpad(c.position::text, 19, '0'), c.provider, c.account, c.payment_id, c.order_ref, c.direction, c.from_state,
        c.to_state, c.amount, c.currency, c.refunded_amount, c.version, c.changed_at, o.state,
        case when c.order_ref is not null then (v).cleared is true end,
        payhook.order_key(a.shop, c.provider, c.account, c.direction, c.order_ref), a.shop, (v).expected_amount,
        (v).kept_amount, case when c.order_ref is not null then coalesce((v).doubts, '{}') end, (v).expected_currency,
        (v).paid_amount, (v).missing_amount, (v).owed_amount
    from (select) one left join payhook.settings_of(c.provider, c.account) a on true left join (
        select best.state, coalesce(
            (select last.verdict from payhook.last_verdict(best) last where last.is_fresh),
            (payhook.judge(best)).verdict) as v
        from payhook.best_attempt(c.provider, c.account, c.order_ref, c.direction) best limit 1
    ) o on true
$$;
comment on function payhook.with_its_order is 'Internal: a row of the feed, with what holds for its order now.';

create or replace function payhook.changes_after(cursor text, max_rows integer) returns setof payhook.change
language plpgsql stable security definer set search_path = pg_catalog, pg_temp as $$
begin
    if changes_after.cursor collate "C" !~ '^[0-8][0-9]{18}$' then
        raise invalid_parameter_value using message = 'the cursor is not one that changes_after returned',
            hint = 'Pass the last cursor you saw, or NULL to start at the beginning.';
    end if;
    return query
    select whole.* from (
        select c, c.position from payhook.stored_changes c where c.position > coalesce(changes_after.cursor::bigint, 0)
        order by c.position limit least(max_rows, 10000)
    ) page, payhook.with_its_order(page.c) whole
    order by page.position;
end $$;
comment on function payhook.changes_after is
    'Up to max_rows changes (10,000 at most), oldest first. Pass NULL, then the last cursor seen; ship on cleared.';
select payhook.offer('reader', 'execute on function payhook.changes_after');
