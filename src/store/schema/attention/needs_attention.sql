create or replace view payhook.needs_attention as
select provider, account, reason, order_ref, payment_id, detail, since, event_id from payhook.open_problems;

comment on view payhook.needs_attention is
    'What a person should look at. A row goes once it no longer holds or is acknowledged.';
comment on column payhook.needs_attention.provider is 'The provider''s name in the configuration.';
comment on column payhook.needs_attention.account is 'The account''s name in the configuration.';
comment on column payhook.needs_attention.reason is
    'Why a person should look, such as unreadable, paid_twice or stuck.';
comment on column payhook.needs_attention.order_ref is 'The merchant''s own reference for the order.';
comment on column payhook.needs_attention.payment_id is 'The provider''s id for the payment.';
comment on column payhook.needs_attention.detail is 'What is wrong, in words for a person.';
comment on column payhook.needs_attention.since is
    'Since when it holds; for a reason drawn from a payment''s events, the payment''s last change.';
comment on column payhook.needs_attention.event_id is 'The id in events, where the row is about one event.';
select payhook.offer('reader', 'select on payhook.needs_attention');
