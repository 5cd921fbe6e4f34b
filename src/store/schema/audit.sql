-- Each table says who did what for its own subject, and `actions` has the rest.
create or replace view payhook.audit as
select at, actor, action, provider, account, order_ref, detail, note, payment_id, null::bigint as event_id from payhook.actions
union all
select replaced_at, replaced_by, 'change_total', provider, account, order_ref, format('from %s to %s',
    coalesce(nullif(concat_ws(' ', amount, currency), ''), 'no total'), concat_ws(' ', new_amount, new_currency)), null, null, null
from payhook.replaced_totals
union all
select canceled_at, canceled_by, 'cancel', provider, account, order_ref, nullif(direction, 'either'), note, null, null from payhook.cancellations
union all
select cleared_at, cleared_by, 'clear', min(provider), min(account), order_ref, string_agg(distinct reason, ', '), note, null, null
from payhook.clearances group by order_ref, cleared_at, cleared_by, note
union all
select max(lapsed_at), withdrawn_by, 'withdraw', min(provider), min(account), order_ref, string_agg(distinct reason, ', '), withdrawal_note, null, null
from payhook.clearances where withdrawn_by is not null group by order_ref, date_trunc('second', lapsed_at), withdrawn_by, withdrawal_note
union all
-- Clearing an order also acknowledges its doubts, which says nothing more.
select acknowledged_at, acknowledged_by, 'acknowledge', provider, account, order_ref, reason, note, payment_id, event_id
from payhook.acknowledgements a where not exists (
    select from payhook.clearances c where c.order_ref = a.order_ref
        and (c.account, c.reason, c.evidence, c.note) is not distinct from (a.account, a.reason, a.evidence, a.note) offset 0)
union all
select corrected_at, corrected_by, case action when 'void' then 'void' when 'undo' then 'unvoid' else 'import' end,
    provider, account, order_ref, 'event ' || event_id, note, null, event_id
from payhook.corrections
union all
select erased_at, erased_by, 'erase', provider, account, order_ref, 'payment ' || payment_id, null, payment_id, null from payhook.erasures;

comment on view payhook.audit is 'One row for each thing that a person or an application did.';
comment on column payhook.audit.event_id is 'The event that it was about, if it was about one.';
select payhook.offer('reader', 'select on payhook.audit');

create or replace function payhook.record(
    action text, provider text, account text, order_ref text, payment_id text, detail text, note text
) returns void
language sql as $$
    insert into payhook.actions (actor, action, provider, account, order_ref, payment_id, detail, note) values (payhook.actor(), $1, $2, $3, $4, $5, $6, $7)
$$;
comment on function payhook.record is 'Internal: adds a row to the audit, under the name of whoever is acting.';
