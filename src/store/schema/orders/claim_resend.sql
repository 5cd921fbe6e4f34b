-- The minute lets the last claimant's request reach the gateway. Registering again ends not_created, so of two callers
-- the second finds the registration changed.
create or replace function payhook.claim_resend(provider text, account text, order_ref text) returns boolean
language plpgsql security definer set search_path = pg_catalog, pg_temp as $$
declare
    named constant text := payhook.provider_name($1);
begin
    update payhook.expected_orders x set renewed_at = clock_timestamp(), claimed_at = clock_timestamp()
    from payhook.registration(named, $2, $3) seen, payhook.open_problems n
    where (x.order_ref, x.provider, x.account, x.renewed_at) = ($3, seen.provider, seen.account, seen.renewed_at)
        and (n.subject, n.reason, n.provider, n.account) = ($3, 'not_created', seen.provider, seen.account)
        and not exists (
            select from payhook.order_accounts(named, $2) own join payhook.expected_orders last using (provider, account)
            where last.order_ref = $3 and last.claimed_at >= n.since - interval '1 minute'
        );
    return found;
end $$;
comment on function payhook.claim_resend is
    'True for one caller if the order is listed as not_created. It is then registered again, and may be sent once more.';
select payhook.offer('application', 'execute on function payhook.claim_resend');
