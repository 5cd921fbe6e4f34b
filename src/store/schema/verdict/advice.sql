-- Only words. Nothing is keyed on them, so they can be changed freely.
create or replace function payhook.with_advice(n payhook.problem, v payhook.verdict) returns payhook.problem
language plpgsql stable as $$
declare
    is_payout constant boolean := v.direction = 'payout';
    give_back constant text := case when is_payout then 'Get it back' else 'Refund it' end;
    total constant text := nullif(concat_ws(' ', v.expected_amount, v.expected_currency), '');
    currency text;
    attempts text;
    inexact text;
    balance text;
begin
    if n.detail is not null then
        return n;
    end if;
    select (array_agg(p.currency))[1],
        string_agg(format('%s (%s)', p.payment_id, coalesce(p.amount || coalesce(' ' || p.currency, ''), 'amount not known')),
            ', ' order by p.payment_id),
        string_agg(format('The provider reports %s as %s. ', p.payment_id, p.outcome), '') filter (where p.outcome <> 'succeeded')
    into currency, attempts, inexact
    from payhook.ranked_attempts(v.provider, v.account, n.order_ref, v.direction, 20) p
    where payhook.is_paid(p.outcome) and p.state <> 'refunded';
    currency := coalesce(' ' || currency, '');
    balance := case
        when v.kept_amount is null then format('What is kept of %s cannot be added up', attempts)
        else format('%s%s %s', v.kept_amount, currency, case when is_payout then 'was sent' else 'is kept' end)
    end || coalesce(', against a total of ' || total, '') || case
        when v.canceled_at is not null then ''
        when v.missing_amount > 0 then format(', so %s%s is missing', v.missing_amount, currency)
        when v.owed_amount > 0 then format(', which is %s%s too much', v.owed_amount, currency)
        else ''
    end || '. ';

    n.detail := case
        when n.facts is null then 'Over 100 attempts are paid, too many to add up. Give each order a ref of its own.'
        when v.canceled_at is not null then
            'The order was canceled. ' || balance || give_back || ', or clear the order if it stands after all.'
        when n.reason = 'paid_twice' then format('Several attempts are paid: %s. ', attempts) || case
            when v.owed_amount > 0 then balance || give_back || '.'
            when v.expected_amount is null then give_back || ' for all but one, or register the total if they are parts of it.'
            else 'Find out whether they are parts of the total. If not, ' || lower(give_back) || ' for all but one.'
        end
        when n.reason = 'not_covered' and v.expected_amount is null then
            balance || 'Register what it is worth now as its total, or clear the order.'
        when inexact is not null then inexact || balance || 'Settle the difference, and then clear the order.'
        when v.missing_amount > 0 then balance || case when is_payout then 'Send' else 'Collect' end
            || ' the rest under the same ref, register a lower total, or clear the order.'
        when v.owed_amount > 0 then balance || give_back || ', register a higher total, or clear the order.'
        else balance || 'Confirm with the provider what money moved, and then clear the order.'
    end;
    return n;
end $$;
comment on function payhook.with_advice is 'Internal: a problem of an order''s balance, with what to do about it.';
