-- No branch visits a settled order: each goes by an index that holds only what is wrong.
create or replace view payhook.open_problems as
select * from (
    select provider, account, reason, order_ref, payment_id, detail, since, event_id, evidence
    from payhook.item_problems where is_due and not is_acknowledged
        -- The planner cannot know that most of what is wrong is acknowledged. It would expect so many rows that it
        -- spent seconds on compiling the query. This is always true, but a hidden bound divides its estimate by 200.
        and indexed_at between (select timestamptz '-infinity') and 'infinity'

    -- What was acknowledged is looked at again only while there is news under its ref.
    union all
    select n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.detail, n.since, n.event_id, n.evidence
    from (
        select distinct i.provider, i.account, i.payment_id, i.event_id
        from (select distinct order_ref from payhook.review_queue) q,
            lateral (select * from payhook.acknowledged_items i where i.ref = q.order_ref offset 0) i
    ) i, lateral (
        select * from payhook.item_problems n where n.event_id = i.event_id
        union all
        select * from payhook.item_problems n
        where (n.payment_id, n.provider, n.account) = (i.payment_id, i.provider, i.account)
            and n.event_id is null and i.event_id is null
        offset 0
    ) n
    where n.is_due and n.is_acknowledged

    -- A call says nothing about a registration that it did not see. The first release's calls recorded only their time.
    union all
    select s.provider, s.account, 'not_created', s.order_ref, null,
        'The gateway answered ORDER_NOT_FOUND: it never created this order, which can be sent again.',
        s.not_found_at, null, ''
    from payhook.status_checks s join payhook.expected_orders x using (order_ref, provider, account)
    where s.not_found_at is not null and s.result = 'not_found'
        and coalesce(s.registration_seen = x.renewed_at, s.not_found_at >= x.renewed_at)
        and not exists (
            select from payhook.shop_peers peer join payhook.expected_orders later
                on (later.order_ref, later.provider, later.account)
                    = (x.order_ref, peer.peer_provider, peer.peer_account)
            where (peer.provider, peer.account) = (x.provider, x.account) and later.renewed_at > x.renewed_at
        )
        and not payhook.has_events(s.provider, s.account, s.order_ref)

    union all
    select provider, account, 'undelivered', order_ref, payment_id,
        format('The destination %s has not taken %s change(s): %s. Mend it, then call payhook.retry_deliveries().',
            destination, count(*), coalesce(max(last_error), 'not tried yet; is it still configured?')) collate "C",
        min(waiting_since) + interval '1 hour', null, concat_ws(' ', destination, max(version)) collate "C"
    from payhook.deliveries where waiting_since < now() - interval '1 hour'
    group by destination, provider, account, order_ref, payment_id

    union all
    select provider, account, 'silent', null, null,
        'No webhook has come for longer than quiet_after. Check the URL at the provider, and run payhook rejections.',
        coalesce(last_webhook_at, first_started_at) + quiet_after, null,
        coalesce(extract(epoch from last_webhook_at)::bigint::text, '') collate "C"
    from payhook.accounts where coalesce(last_webhook_at, first_started_at) + quiet_after < now()
) n
where not payhook.is_hidden(provider, account, reason, order_ref, payment_id, event_id, evidence)

-- The rest is about whole orders, and comes without the rows that are acknowledged.
union all
select n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.detail collate "C", n.since, null,
    n.evidence collate "C"
from payhook.order_problems n where not exists (select from payhook.unreviewed_orders u where u.order_ref = n.order_ref)
union all
select n.provider collate "C", n.account collate "C", n.reason collate "default", u.order_ref, n.payment_id collate "C",
    n.detail collate "C", n.since, null, n.evidence collate "C"
from payhook.unreviewed_orders u, payhook.order_problems_now(u.order_ref) n;

comment on view payhook.open_problems is 'Internal: needs_attention, with what each row rests on.';
comment on column payhook.open_problems.provider is 'The provider''s name in the configuration.';
comment on column payhook.open_problems.account is 'The account''s name in the configuration.';
comment on column payhook.open_problems.reason is 'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.open_problems.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.open_problems.payment_id is 'The provider''s id for the payment.';
comment on column payhook.open_problems.detail is 'What is wrong, in words for a person.';
comment on column payhook.open_problems.since is 'Since when it holds.';
comment on column payhook.open_problems.event_id is 'The id in events, where the row is about one event.';
comment on column payhook.open_problems.evidence is 'What the row rests on. If that changes, it is a new problem.';
