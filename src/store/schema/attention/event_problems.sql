create or replace view payhook.event_problems as
select e.provider, e.account, problem.reason, coalesce(e.order_ref, (
        select p.order_ref from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (e.payment_id, e.provider, e.account)
    )) as order_ref, e.payment_id, problem.detail, e.received_at as since, e.id as event_id,
    problem.evidence, e.order_ref as own_order_ref, e.is_acknowledged
from payhook.stored_events e, lateral (values
    ('unreadable', e.unreadable is not null, e.unreadable, format('Event %s: %s. %s Read its body in payhook.events.',
        e.id, e.unreadable, case when e.facts is null then 'It changed no state.' else 'Its status was applied.' end)),
    ('unclear_status', e.unclear, coalesce(e.provider_status, ''), format(
        'Event %s: the status %L has no certain meaning. Name its outcome under statuses, then run payhook replay.',
        e.id, e.provider_status))
) problem (reason, holds, evidence, detail)
where (e.unreadable is not null or e.unclear) and e.voided_at is null and problem.holds;

comment on view payhook.event_problems is
    'Internal: the rows of needs_attention that are about one event, acknowledged or not.';
comment on column payhook.event_problems.provider is 'The provider''s name in the configuration.';
comment on column payhook.event_problems.account is 'The account''s name in the configuration.';
comment on column payhook.event_problems.reason is 'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.event_problems.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.event_problems.payment_id is 'The provider''s id for the payment.';
comment on column payhook.event_problems.detail is 'What is wrong, in words for a person.';
comment on column payhook.event_problems.since is
    'Since when it holds; for a reason drawn from a payment''s events, the payment''s last change.';
comment on column payhook.event_problems.event_id is 'The id in events, where the row is about one event.';
comment on column payhook.event_problems.evidence is 'What the row rests on. If that changes, it is a new problem.';
comment on column payhook.event_problems.own_order_ref is
    'The ref that the event itself names. Where it names none, order_ref is its payment''s.';
comment on column payhook.event_problems.is_acknowledged is
    'Whether the last review found all of its event''s rows acknowledged.';
