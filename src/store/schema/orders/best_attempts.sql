-- The rules about a whole order look at its best attempts alone, so that a ref which every payment has costs no more.
create or replace function payhook.best_attempts(
    provider text, account text, order_ref text, direction text, most integer
) returns setof payhook.stored_payments
language sql stable as $$
    select p.* from payhook.order_accounts($1, $2) own, lateral (
        select * from payhook.stored_payments p
        where (p.order_ref, p.provider, p.account, p.direction) = ($3, own.provider, own.account, $4)
        order by payhook.attempt_rank(p.state) desc, p.payment_id desc limit $5
    ) p
    order by payhook.attempt_rank(p.state) desc, p.payment_id desc, p.provider desc, p.account desc limit $5
$$;

comment on function payhook.best_attempts is 'Internal: an order''s attempts across its shop, best first.';
revoke execute on function payhook.best_attempts from public;
