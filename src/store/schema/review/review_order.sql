-- A reader of the feed must end with each order's true `cleared`. So a row is added if that changed with no row to tell
-- of it, and also if it may have changed and changed back, because a reader could have looked in between.
create or replace function payhook.review_order(ref text) returns payhook.stored_changes[]
language plpgsql as $$
declare
    were_exceptions constant text[] :=
        coalesce((select w.exceptions from payhook.watched_orders w where w.order_ref = ref), '{}');
    are_exceptions text[] := '{}';
    changes payhook.stored_changes[] := '{}';
    to_tell payhook.payment_key[] := '{}';
    o payhook.stored_payments;
    is_paid boolean;
    is_exception boolean;
    name text;
    causes record;
    locked integer;
begin
    for o in select * from payhook.orders_named(ref) loop
        name := concat_ws('|', o.provider, o.account, o.direction);
        is_paid := payhook.is_paid(o.state);
        is_exception := is_paid
            and payhook.has_no_open_doubt(o.provider, o.account, ref, o.direction) <> (o.state = 'succeeded');
        if is_exception then
            are_exceptions := are_exceptions || name;
        end if;
        -- Read after the verdict, so that every cause which the verdict saw is counted.
        with own as (
            select * from payhook.review_queue q
            where q.order_ref = ref and coalesce(q.direction = o.direction, true)
                and (q.provider is null
                    or (q.provider, q.account) in (select * from payhook.order_accounts(o.provider, o.account)))
        )
        select bool_or(cause = 'regrouped') as regrouped, bool_or(cause = 'told') as told,
            count(distinct transaction_id) filter (
                where cause = 'untold' and id <> all (array(select unnest(covers) from own))
            ) as untold
        into causes from own;
        if causes.regrouped or is_paid and causes.untold > 0
            and (causes.told or causes.untold > 1 or is_exception <> (name = any (were_exceptions)))
        then
            to_tell := to_tell || (o.provider, o.account, o.payment_id)::payhook.payment_key;
        end if;
    end loop;

    if cardinality(to_tell) > 0 then
        -- The row takes a version of the order's best attempt. If someone holds that, the order waits for a later turn.
        perform from unnest(to_tell) k join payhook.stored_payments p using (payment_id, provider, account)
        for no key update of p skip locked;
        get diagnostics locked = row_count;
        if locked < cardinality(to_tell) then
            return null;
        end if;
        with told as (
            update payhook.stored_payments p set version = p.version + 1
            from unnest(to_tell) k where (p.payment_id, p.provider, p.account) = (k.payment_id, k.provider, k.account)
            returning (0, null, p.version, p.state, p.state, p.provider, p.account, p.payment_id, p.order_ref,
                p.direction, p.amount, p.currency, p.refunded_amount)::payhook.stored_changes as change
        )
        select array_agg(change) into changes from told;
    end if;

    if exists (select from payhook.clearances c where c.order_ref = ref and c.lapsed_at is null) then
        update payhook.clearances c set lapsed_at = now()
        where c.order_ref = ref and c.lapsed_at is null and not exists (
            select from unnest('{payin, payout}'::text[]) way, payhook.doubts(c.provider, c.account, ref, way) d
            where (d.provider, d.account, d.reason, d.evidence, d.payment_id, d.event_id)
                is not distinct from (c.provider, c.account, c.reason, c.evidence, c.payment_id, c.event_id)
        );
    end if;
    delete from payhook.order_problems n where n.order_ref = ref;
    insert into payhook.order_problems (order_ref, provider, account, reason, payment_id, detail, since, evidence)
    select ref, * from payhook.order_problems_now(ref);
    if (select plain from payhook.is_plain(ref) plain) then
        delete from payhook.watched_orders w where w.order_ref = ref;
    else
        insert into payhook.watched_orders as w values (ref, are_exceptions)
        on conflict on constraint watched_orders_key
        do update set exceptions = are_exceptions where w.exceptions <> are_exceptions;
    end if;
    return changes;
end $$;

comment on function payhook.review_order is
    'Internal: stores the verdict on the orders of one ref. Returns rows for the feed, or NULL if it must be tried again.';
revoke execute on function payhook.review_order from public;
