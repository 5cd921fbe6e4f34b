create or replace view payhook.item_problems as
select provider, account, reason, order_ref, payment_id, detail collate "C", since, event_id, evidence collate "C",
    is_acknowledged, true as is_due, since as indexed_at
from payhook.event_problems

union all
select provider, account, reason, order_ref, payment_id, detail collate "C", since, null, evidence collate "C",
    is_acknowledged, true, since
from payhook.payment_problems

union all
select provider, account, 'stuck', order_ref, payment_id,
    format('It has been %s for over a day. Ask the provider, and import the answer.', state) collate "C",
    state_since + interval '24 hours', null, state::text collate "C",
    is_acknowledged, state_since < now() - interval '24 hours', state_since
from payhook.stored_payments where state in ('pending', 'processing', 'authorized', 'refund_pending');

comment on view payhook.item_problems is
    'Internal: the rows of needs_attention that are about one event or one payment, acknowledged or not.';
comment on column payhook.item_problems.provider is 'The provider''s name in the configuration.';
comment on column payhook.item_problems.account is 'The account''s name in the configuration.';
comment on column payhook.item_problems.reason is 'Why a person should look, such as unreadable, disputed or stuck.';
comment on column payhook.item_problems.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.item_problems.payment_id is 'The provider''s id for the payment.';
comment on column payhook.item_problems.detail is 'What is wrong, in words for a person.';
comment on column payhook.item_problems.since is 'Since when it holds.';
comment on column payhook.item_problems.event_id is 'The id in events, where the row is about one event.';
comment on column payhook.item_problems.evidence is 'What the row rests on. If that changes, it is a new problem.';
comment on column payhook.item_problems.is_acknowledged is
    'Whether the last review found all the rows of its event or payment acknowledged.';
comment on column payhook.item_problems.is_due is 'False for an open payment that is not stuck yet.';
comment on column payhook.item_problems.indexed_at is 'The time that the index of its kind of item holds.';
