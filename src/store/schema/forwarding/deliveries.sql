create or replace function payhook.least_queued() returns bigint
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp as $$
begin
    return min(least(queued_through, sending[1] - 1)) from payhook.destinations;
end $$;
comment on function payhook.least_queued is
    'Internal: the feed position through which every destination''s changes are delivered or have rows. NULL if there is none. A view calls it.';

create or replace view payhook.deliveries as
select d.destination, c.provider, c.account, d.payment_id, d.order_ref, c.version, c.changed_at,
    d.attempts, d.next_attempt_at, d.last_error,
    case when c.position <= t.resent_through then t.resent_at else c.changed_at end as waiting_since
from payhook.stored_deliveries d join payhook.stored_changes c using (position)
    join payhook.destinations t using (destination)
union all
select d.destination, c.provider, c.account, c.payment_id, c.order_ref, c.version, c.changed_at, 0, null, null,
    case when c.position <= d.resent_through then d.resent_at else c.changed_at end
-- Autovacuum never analyzes an empty table, so the planner would expect hundreds of destinations, each with a share of
-- the whole feed, and spend seconds on compiling the query. It expects ten of an array.
from unnest(array(select d from payhook.destinations d)) d,
    lateral (
        -- The second bound follows from the first, and shows the planner how short the range is.
        select * from payhook.stored_changes c
        where c.position > least(d.queued_through, d.sending[1] - 1) and c.position > payhook.least_queued()
            and (c.position > d.queued_through or c.position = any (d.sending))
        order by c.position offset 0
    ) c;

comment on view payhook.deliveries is 'The changes that a forward destination has not taken yet.';
comment on column payhook.deliveries.destination is 'The name of a [forward] section.';
comment on column payhook.deliveries.version is 'Counts a payment''s changes from 1.';
comment on column payhook.deliveries.changed_at is 'When the change was written.';
comment on column payhook.deliveries.attempts is 'How many tries have failed.';
comment on column payhook.deliveries.next_attempt_at is 'When it is next tried. NULL while it waits its turn, or has only just been posted.';
comment on column payhook.deliveries.last_error is 'Why the last try failed.';
comment on column payhook.deliveries.waiting_since is
    'changed_at or, for a change that is being resent, when that began.';
select payhook.offer('reader', 'select on payhook.deliveries');
