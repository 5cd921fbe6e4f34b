-- The payments $1 beside what they were ($2, from payments_before.sql), and the orders that they have or had.
select p.provider, p.account, p.payment_id, coalesce(p.order_ref, was.order_ref) as order_ref, was.state as from_state,
    p.state::text as to_state, best.state::text as order_state, coalesce(best.cleared, false) as cleared
from unnest($1) with ordinality k
    cross join lateral (
        select * from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (k.payment_id, k.provider, k.account) offset 0
    ) p
    cross join jsonb_to_record($2::jsonb -> k.ordinality::text) was (state text, order_ref text, direction text)
    left join lateral (
        select b.state, payhook.is_cleared(b) as cleared from payhook.best_attempt(
            p.provider, p.account, coalesce(p.order_ref, was.order_ref), coalesce(p.direction, was.direction)) b
    ) best on true
order by k.ordinality
