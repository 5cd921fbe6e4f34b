-- A body that was erased is known by its hash, and one that was pruned by its digest (see providers/genuine.rs).
insert into payhook.rejections (provider, account, quota, reason, detail, received_at, source_ip, body, signature,
    token_hash, path_account, quota_bytes, peer_ip, forwarded_for, wrong_path, other_signature)
select $1, $2, $3, reason, detail, timestamptz 'epoch' + received_us * interval '1 microsecond', source_ip,
    case when (select true from payhook.erased_bodies b where b.hash = sha256(r.body)) is null and (
        select e.body is null from payhook.stored_events e where e.digest = encode(substring(sha256(
            convert_to($1, 'UTF8') || decode('00', 'hex') || convert_to($2, 'UTF8') || decode('00', 'hex') || r.body) for 16), 'hex')::uuid
    ) is not true then body end,
    signature, token_hash, path_account, bytes, peer_ip, forwarded_for, wrong_path, other_signature
from unnest($4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16) r (reason, detail, received_us, source_ip, body,
    signature, token_hash, path_account, bytes, peer_ip, forwarded_for, wrong_path, other_signature)
