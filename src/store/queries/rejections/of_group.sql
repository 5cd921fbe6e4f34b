-- The next rejections of the group ($1, $2, $3, $4) that began at $5, going back from the id $6.
select id, received_at, source_ip, peer_ip, forwarded_for, wrong_path
from payhook.rejections
where provider = $1 and account is not distinct from $2 and reason = $3 and detail = $4
    and received_at >= $5::timestamptz and id <= $6
order by id desc limit 100
