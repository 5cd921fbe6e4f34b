-- For the reason $1, or for each: up to $3 rows after its $2 oldest. The rows of a reason stay together.
select * from (
    select n.*, count(*) over (partition by reason) as total,
        row_number() over (partition by reason order by since, event_id, order_ref, payment_id, provider, account) as place
    from payhook.needs_attention n where $1::text is null or reason = $1
) n
where place > $2 and place - $2 <= $3
order by reason, place
