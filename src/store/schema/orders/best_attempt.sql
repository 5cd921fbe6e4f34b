create or replace function payhook.best_attempt(provider text, account text, order_ref text, direction text)
returns setof payhook.stored_payments
language sql stable as $$
    select * from payhook.best_attempts($1, $2, $3, $4, 1)
$$;

comment on function payhook.best_attempt is 'Internal: the attempt that stands for an order.';
revoke execute on function payhook.best_attempt from public;
