-- For the reason $1, or for each but undelivered: up to $3 rows after its $2 oldest. The rows of a reason stay together.
select * from (
    select n.*, count(*) over (partition by reason) as total,
        row_number() over (partition by reason
            order by since, event_id, order_ref, payment_id, provider, account) as place
    from payhook.needs_attention n where reason = $1 or $1 is null and reason <> 'undelivered'
) n
where place > $2 and place - $2 <= $3
order by reason, place
