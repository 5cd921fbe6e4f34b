create or replace function payhook.append_changes(changes payhook.stored_changes[]) returns void
language plpgsql as $$
declare
    head constant bigint := payhook.claim_positions(cardinality(changes));
begin
    insert into payhook.stored_changes
    select head + ordinality, statement_timestamp(), version, from_state, to_state,
        provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount
    from unnest(changes) with ordinality;
end $$;

comment on function payhook.append_changes is 'Internal: adds rows to the feed.';
revoke execute on function payhook.append_changes from public;
