-- A change waits in two lanes: its payment's, which keeps the versions in order, and its order's, so that a slow post
-- is not overtaken by a later one with another `cleared`. Only a change that is first in both gets a next_attempt_at.
--
-- Each key is given as a range, so that the order by key and position is one that only the lane's index has.
create or replace function payhook.next_in_lanes(
    name text, provider text, account text, payment_id text, order_lane bigint, after bigint
) returns table (feed_position bigint)
language sql stable as $$
    select position from (
        select n.position, (n.provider, n.account, n.destination) = ($2, $3, name) as is_in_lane
        from payhook.stored_deliveries n
        where (n.payment_id, n.provider, n.account, n.destination, n.position) > ($4, $2, $3, name, after) and n.payment_id <= $4
        order by n.payment_id, n.provider, n.account, n.destination, n.position limit 1
    ) n where is_in_lane
    union all
    (select n.position from payhook.stored_deliveries n
     where (n.order_lane, n.position) > ($5, after) and n.order_lane <= $5 order by n.order_lane, n.position limit 1)
$$;
comment on function payhook.next_in_lanes is 'Internal: the next queued change of a payment, and that of its order.';

-- Up to `wanted` of those that can go at once are leased as they are queued, which spares each a second write.
create or replace function payhook.queue_deliveries(name text, most integer, wanted integer, lease interval)
returns bigint[]
language plpgsql set lock_timeout = '1s' as $$
declare
    through bigint;
    claimed bigint[];
begin
    with fresh as materialized (
        select c.position, c.provider, c.account, c.payment_id, hashtextextended(name || ' ' || payhook.order_key(
            (select a.shop from payhook.settings_of(c.provider, c.account) a), c.provider, c.account, c.direction, c.order_ref
        ), 0) as order_lane
        from payhook.stored_changes c
        where c.position > (select queued_through from payhook.destinations where destination = name)
        order by c.position limit most
    ), placed as (
        select f.*, position = min(position) over (partition by payment_id, provider, account)
            and (order_lane is null or position = min(position) over (partition by order_lane))
            and (select true from payhook.next_in_lanes(name, provider, account, payment_id, order_lane, 0) limit 1) is null
            as is_first
        from fresh f
    ), queued as (
        insert into payhook.stored_deliveries
            (destination, position, provider, account, payment_id, order_lane, leased, next_attempt_at)
        select name, position, provider, account, payment_id, order_lane, is_leased,
            case when is_leased then now() + lease when is_first then now() end
        from (
            select *, is_first and count(*) filter (where is_first) over (order by position) <= wanted as is_leased from placed
        ) f
        returning position, leased
    )
    select max(position), array_agg(position) filter (where leased) into through, claimed from queued;
    if through is not null then
        update payhook.destinations set queued_through = through where destination = name;
    end if;
    return coalesce(claimed, '{}');
end $$;
comment on function payhook.queue_deliveries is 'Internal: queues the next changes of the feed for one destination.';
