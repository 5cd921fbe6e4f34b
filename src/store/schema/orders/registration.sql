create or replace function payhook.registration(provider text, account text, order_ref text)
returns setof payhook.expected_orders
language sql stable as $$
    select x.* from payhook.order_accounts($1, $2) own
        join payhook.expected_orders x on (x.order_ref, x.provider, x.account) = ($3, own.provider, own.account)
    order by x.renewed_at desc, x.provider desc, x.account desc limit 1
$$;

comment on function payhook.registration is
    'Internal: an order''s latest registration, through any account of its shop.';
revoke execute on function payhook.registration from public;
