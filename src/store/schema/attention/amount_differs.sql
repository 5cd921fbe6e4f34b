-- This is amount_mismatch against expect_order. A payment that says itself that it is partially_paid or overpaid is in
-- payment_problems. Each provider's file says how near is near enough, and supplies any amount that was asked for.
create or replace function payhook.amount_differs(p payhook.stored_payments, x payhook.expected_orders) returns boolean
language plpgsql stable as $$
declare
    rule payhook.amount_rules;
begin
    if p.outcome is distinct from 'succeeded' or p.state = 'refunded' or (x.amount is null and x.currency is null) then
        return false;
    end if;
    select * into rule from payhook.amount_rules r where (r.provider, r.direction) = (p.provider, p.direction);
    -- An amount or currency that is expected and not known does not match.
    return found and (
        (x.amount is null
            or p.amount between x.amount * rule.least_share and coalesce(x.amount * rule.most_share, p.amount))
        and (x.currency is null or p.currency = x.currency)
        or p.asked_amount = coalesce(x.amount, p.asked_amount) and (x.currency is null or p.asked_currency = x.currency)
    ) is not true;
end $$;

comment on function payhook.amount_differs is
    'Internal: whether a payment succeeded with another amount or currency than was expected, or with none.';
revoke execute on function payhook.amount_differs from public;
