-- Moves the bodies in the table "sent", and all that followed from them, into the past.
update payhook.stored_events e set received_at = now() - s.age_s * interval '1 second' from sent s
where e.body = s.body;
update payhook.rejections r set received_at = now() - s.age_s * interval '1 second' from sent s where r.body = s.body;

with moved as (
    update payhook.stored_payments p
    set first_seen_at = e.first_at, updated_at = e.last_at, state_since = e.last_at,
        paid_at = case when p.paid_at is not null then e.first_at end
    from (
        select provider, account, payment_id, min(received_at) as first_at, max(received_at) as last_at
        from payhook.stored_events join sent using (body) group by 1, 2, 3
    ) e
    where (p.payment_id, p.provider, p.account) = (e.payment_id, e.provider, e.account)
    returning p.order_ref, p.first_seen_at - interval '1 minute' as ordered_at
), registered as (
    update payhook.expected_orders x set expected_at = m.ordered_at, renewed_at = m.ordered_at
    from (select order_ref, min(ordered_at) as ordered_at from moved group by 1) m where x.order_ref = m.order_ref
)
select payhook.mark(order_ref, null, null, false) from moved;
update payhook.stored_movements m
    set occurred_at = case m.kind when 'payment' then p.first_seen_at else p.updated_at end
from payhook.stored_payments p
where (m.payment_id, m.provider, m.account) = (p.payment_id, p.provider, p.account)
    and p.payment_id in (select payment_id from payhook.stored_events join sent using (body));
update payhook.marks set marked_at = '-infinity';
-- With other facts, each is another problem to its next refresh, which dates it anew.
update payhook.stored_problems n set facts = 'backdated' where n.ref in (select ref from payhook.marks);

update payhook.rule_versions set changed_at = '-infinity';
delete from payhook.hourly_counts where kind in ('event', 'refused');
insert into payhook.hourly_counts select date_trunc('hour', received_at), '', '', kind, '', count(*) from (
    select received_at, 'event' from payhook.stored_events union all select received_at, 'refused' from payhook.rejections
) all_of_them (received_at, kind) group by 1, 4;
