insert into payhook.rejections
    (provider, account, quota, reason, detail, received_at, source_ip, body, signature, token_hash, path_account, quota_bytes)
select $1, $2, $3, reason, detail, timestamptz 'epoch' + received_us * interval '1 microsecond', source_ip,
    body, signature, token_hash, path_account, bytes
from unnest($4, $5, $6, $7, $8, $9, $10, $11, $12)
    r (reason, detail, received_us, source_ip, body, signature, token_hash, path_account, bytes)
