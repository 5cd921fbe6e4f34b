create or replace function payhook.registration_problems(provider text, account text, order_ref text, direction text)
returns table (
    provider text, account text, reason text, payment_id text, detail text, since timestamptz, evidence text
)
language sql stable as $$
    select p.provider, p.account, 'amount_mismatch', p.payment_id,
        format('%s was paid, but %s was expected. Settle the difference.',
            coalesce(nullif(concat_ws(' ', p.amount, p.currency), ''), 'An unknown amount'),
            concat_ws(' ', x.amount, x.currency)),
        p.updated_at, format('%s %s for %s %s', trim_scale(p.amount), p.currency, trim_scale(x.amount), x.currency)
    from payhook.registration($1, $2, $3) x, lateral (
        select p.* from payhook.best_attempts($1, $2, x.order_ref, $4, 100) p where payhook.amount_differs(p, x)
    ) p
    union all
    select p.provider, p.account, 'unexpected', p.payment_id,
        'It is paid, but its order was never registered. If it is yours, call expect_order or clear_order.',
        p.updated_at, concat_ws(' ', trim_scale(p.amount), p.currency)
    from payhook.best_attempts($1, $2, $3, $4, 100) p join payhook.stored_accounts a using (provider, account)
    where payhook.is_paid(p.outcome) and a.expect_all_orders
        and exists (select from payhook.stored_accounts where expect_all_orders)
        and not exists (select from payhook.registration($1, $2, $3))
$$;

comment on function payhook.registration_problems is
    'Internal: where an order''s payments and its registration disagree.';
revoke execute on function payhook.registration_problems from public;
