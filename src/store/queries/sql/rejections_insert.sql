insert into payhook.rejections (provider, account, quota, reason, detail, received_at, source_ip, body, signature,
    token_hash, path_account, quota_bytes, peer_ip, forwarded_for, wrong_path, other_signature)
select $1, $2, $3, reason, detail, timestamptz 'epoch' + received_us * interval '1 microsecond', source_ip, body,
    signature, token_hash, path_account, bytes, peer_ip, forwarded_for, wrong_path, other_signature
from unnest($4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) r (reason, detail, received_us, source_ip, body,
    signature, token_hash, path_account, bytes, peer_ip, forwarded_for, wrong_path, other_signature)
