-- Only a payment's oldest queued change gets a next_attempt_at.
create or replace function payhook.queue_deliveries(name text) returns void
language plpgsql set lock_timeout = '1s' as $$
declare
    through bigint;
begin
    with fresh as (
        select c.position, c.provider, c.account, c.payment_id from payhook.stored_changes c
        where c.position > (select queued_through from payhook.destinations where destination = name)
        order by c.position limit 1000
    ), queued as (
        insert into payhook.stored_deliveries (destination, position, provider, account, payment_id, next_attempt_at)
        select name, f.position, f.provider, f.account, f.payment_id,
            case when f.position = min(f.position) over (partition by f.payment_id, f.provider, f.account) and (
                select (n.provider, n.account, n.destination) = (f.provider, f.account, name)
                from payhook.stored_deliveries n
                where (n.payment_id, n.provider, n.account, n.destination) >= (f.payment_id, f.provider, f.account,
                    name)
                    and n.payment_id <= f.payment_id
                order by n.payment_id, n.provider, n.account, n.destination limit 1
            ) is not true then now() end
        from fresh f
    )
    select max(position) into through from fresh;
    if through is not null then
        update payhook.destinations set queued_through = through where destination = name;
    end if;
end $$;

comment on function payhook.queue_deliveries is 'Internal: queues the next batch of the feed for one destination.';
revoke execute on function payhook.queue_deliveries from public;
