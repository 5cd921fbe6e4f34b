create or replace view payhook.shop_peers as
select own.provider, own.account, peer.provider as peer_provider, peer.account as peer_account
from payhook.stored_accounts own join payhook.stored_accounts peer using (shop)
where (peer.provider, peer.account) <> (own.provider, own.account);

comment on view payhook.shop_peers is 'Internal: the other accounts of each account''s shop.';
comment on column payhook.shop_peers.provider is 'The provider''s name in the configuration.';
comment on column payhook.shop_peers.account is 'The account''s name in the configuration.';
comment on column payhook.shop_peers.peer_provider is 'The other account''s provider.';
comment on column payhook.shop_peers.peer_account is 'The other account.';
