-- The events with ids from $4 up to $5 whose bodies match the pattern $1. A body need not be text in any encoding.
select id, 'body', null from payhook.events
where id >= $4 and id < $5 and provider = coalesce($2, provider) and account = coalesce($3, account)
    and encode(body, 'escape') collate "C" ~ $1
