-- A person who accepted a wrong amount has accepted that it falls short, so that also overrules not_covered.
create or replace function payhook.is_overruled(n payhook.problem, direction text) returns boolean
language plpgsql stable as $$
begin
    return exists (
        select from payhook.clearances c
        where c.order_ref = n.order_ref and c.lapsed_at is null and coalesce(c.direction = $2, true) and c.facts = n.facts
            and c.reason in (n.reason, case when n.reason = 'not_covered' then 'amount_mismatch' end)
            and (c.provider, c.account, c.payment_id, c.event_id)
                is not distinct from (n.provider, n.account, n.payment_id, n.event_id)
    );
end $$;
comment on function payhook.is_overruled is 'Internal: whether clear_order has overruled a doubt with these very facts.';
