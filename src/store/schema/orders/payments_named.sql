-- What a REF on the command line means: an order ref or, where no order has it, a payment id.
create or replace function payhook.payments_named(ref text, provider text, account text) returns setof payhook.payments
language sql stable as $$
    with matching as (
        select * from payhook.payments p
        where (p.order_ref = $1 or p.payment_id = $1) and p.provider = coalesce($2, p.provider)
            and p.account = coalesce($3, p.account)
    )
    select * from matching where order_ref = $1 or not exists (select from matching where order_ref = $1)
$$;
comment on function payhook.payments_named is 'Internal: the payments that a REF on the command line means.';
