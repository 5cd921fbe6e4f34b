-- A body that was erased or pruned does not come back. providers/genuine.rs has worked out what it is known by.
insert into payhook.rejections (provider, account, quota, reason, detail, received_at, source_ip, body, signature,
    token_hash, path_account, quota_bytes, peer_ip, forwarded_for, wrong_path, other_signature, may_be_genuine, digests)
select $1, $2, $3, reason, detail, received_at, source_ip, case when not is_gone then body end, signature,
    token_hash, path_account, bytes, peer_ip, forwarded_for, wrong_path, other_signature, may_be_genuine and not is_gone, digests
from unnest($4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16, $17, $18, $19) r (reason, detail, received_at, source_ip, body,
        signature, token_hash, path_account, bytes, peer_ip, forwarded_for, wrong_path, other_signature, may_be_genuine, fingerprint, listed),
    lateral (select string_to_array(listed, ',')::uuid[]) d (digests), lateral (
        select exists (select from payhook.erased_bodies b where b.hash = fingerprint offset 0)
            or exists (select from payhook.stored_events e where e.digest = any (digests) and e.body is null offset 0)
    ) g (is_gone)
