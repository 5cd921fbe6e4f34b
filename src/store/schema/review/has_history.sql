-- Each of the refs must be a payment's, and be given once. Then one row more than there are refs shows that a ref is
-- shared, however many attempts it has. It returns a row for yes: only a set-returning function with subqueries is inlined.
create or replace function payhook.has_history(refs text[]) returns setof boolean
language sql stable as $$
    select true
    where exists (select from payhook.stored_payments p where p.order_ref = any ($1) offset cardinality($1))
        or exists (select from payhook.review_queue q where q.order_ref = any ($1))
        or exists (select from payhook.watched_orders w where w.order_ref = any ($1))
$$;

comment on function payhook.has_history is
    'Internal: whether any of some refs has several payments, waits for a review, or is watched.';
revoke execute on function payhook.has_history from public;
