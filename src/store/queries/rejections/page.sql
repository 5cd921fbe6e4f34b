select id, provider, path_account, token_hash, source_ip, received_at, signature, body,
    peer_ip, forwarded_for, wrong_path, other_signature
from (
    select *, sum(quota_bytes) over (order by id) - quota_bytes as bytes_before
    from (select * from payhook.rejections where id > $1 and provider = any ($2) and body is not null order by id
        limit 200) r
) r
where bytes_before < 4 << 20
order by id
