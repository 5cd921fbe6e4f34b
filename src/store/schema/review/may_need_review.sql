-- The writer asks this of every payment, after it has the feed's lock.
-- It returns a row for yes: only a set-returning function with subqueries is inlined.
create or replace function payhook.may_need_review(
    provider text, account text, payment_id text, order_ref text, outcome text, concerns text
) returns setof boolean
language sql stable as $$
    select true
    where $4 is not null and (
        exists (
            select from payhook.stored_payments other
            where other.order_ref = $4 and (other.payment_id, other.provider, other.account) <> ($3, $1, $2) offset 0
        )
        or exists (select from payhook.review_queue q where q.order_ref = $4 offset 0)
        or exists (select from payhook.watched_orders w where w.order_ref = $4 offset 0)
        or exists (select from payhook.may_have_doubt($1, $2, $3, $4, $5, $6))
    )
$$;

comment on function payhook.may_need_review is
    'Internal: whether an event for a payment calls for a review of its order.';
revoke execute on function payhook.may_need_review from public;
