create or replace function payhook.settings_of(provider text, account text) returns setof payhook.stored_accounts
language sql stable as $$
    select * from payhook.stored_accounts a where (a.provider, a.account) = ($1, $2) limit 1
$$;
comment on function payhook.settings_of is 'Internal: an account''s settings, if payhook has been started with it.';

create or replace view payhook.shop_peers as
select own.provider, own.account, peer.provider as peer_provider, peer.account as peer_account
from payhook.stored_accounts own join payhook.stored_accounts peer using (shop)
where (peer.provider, peer.account) <> (own.provider, own.account);
comment on view payhook.shop_peers is 'Internal: the other accounts of each account''s shop.';
comment on column payhook.shop_peers.peer_provider is 'The other account''s provider.';
comment on column payhook.shop_peers.peer_account is 'The other account.';

create or replace function payhook.order_accounts(provider text, account text)
returns table (provider text, account text)
language sql stable as $$
    select $1, $2
    union all
    select s.peer_provider, s.peer_account from payhook.shop_peers s where (s.provider, s.account) = ($1, $2)
$$;
comment on function payhook.order_accounts is 'Internal: an account, and those with which it shares its order refs.';

-- For a query that seldom needs it. In a function of this language it costs nothing until it is called.
create or replace function payhook.peers_of(provider text, account text) returns table (peer_provider text, peer_account text)
language plpgsql stable rows 1 as $$
begin
    return query select s.peer_provider::text, s.peer_account::text from payhook.shop_peers s where (s.provider, s.account) = ($1, $2);
end $$;
comment on function payhook.peers_of is 'Internal: the other accounts of an account''s shop.';
