-- In one order on every replica, so that they cannot deadlock.
insert into payhook.account_activity as a (provider, account, first_started_at, last_webhook_at)
select provider, account, now(), timestamptz 'epoch' + max(heard_us) * interval '1 microsecond'
from unnest($1, $2, $3::bigint[]) h (provider, account, heard_us) group by 1, 2 order by 1, 2
on conflict on constraint account_activity_key do update set last_webhook_at = excluded.last_webhook_at
where excluded.last_webhook_at > coalesce(a.last_webhook_at, '-infinity')
