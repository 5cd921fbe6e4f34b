create or replace function payhook.order_accounts(provider text, account text) returns table (provider text,
    account text)
language sql stable as $$
    select $1, $2
    union all
    select s.peer_provider, s.peer_account from payhook.shop_peers s where (s.provider, s.account) = ($1, $2)
$$;

comment on function payhook.order_accounts is 'Internal: an account, and those with which it shares its order refs.';
revoke execute on function payhook.order_accounts from public;
