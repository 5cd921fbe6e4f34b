-- The rules are in src/domain/concerns.rs, and the writer stores what they find with the payment.
create or replace view payhook.payment_problems as
select p.provider, p.account, concern.key as reason, p.order_ref, p.payment_id, concern.value as detail,
    p.updated_at as since,
    concat_ws(' ', concern.value, p.outcome, trim_scale(p.amount), p.currency) as evidence, p.direction,
    p.is_acknowledged
from payhook.stored_payments p, jsonb_each_text(p.concerns) concern
where p.concerns is not null;

comment on view payhook.payment_problems is
    'Internal: the rows of needs_attention that follow from one payment''s events, acknowledged or not.';
comment on column payhook.payment_problems.provider is 'The provider''s name in the configuration.';
comment on column payhook.payment_problems.account is 'The account''s name in the configuration.';
comment on column payhook.payment_problems.reason is
    'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.payment_problems.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.payment_problems.payment_id is 'The provider''s id for the payment.';
comment on column payhook.payment_problems.detail is 'What is wrong, in words for a person.';
comment on column payhook.payment_problems.since is 'Since when it holds.';
comment on column payhook.payment_problems.evidence is 'What the row rests on. If that changes, it is a new problem.';
comment on column payhook.payment_problems.direction is 'payin or payout.';
comment on column payhook.payment_problems.is_acknowledged is
    'Whether the last review found all of its payment''s rows acknowledged.';
