delete from payhook.refunds
where payment_id = any (array(select payment_id from unnest($1)))
    and (provider, account, payment_id) in (select * from unnest($1))
