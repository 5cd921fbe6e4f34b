-- The writer asks this of every batch, after it has the feed's lock. It errs towards yes, and queue_reviews then looks
-- at each payment. `refs` are those of the payments that were written.
create or replace function payhook.batch_needs_review(payments payhook.payment_row[], refs text[]) returns boolean
language plpgsql as $$
declare
    has_history boolean;
    has_more_to_check boolean;
begin
    -- Each statement and subquery has a fixed cost, so the second runs only if it can find something.
    select exists (select from payhook.has_history(refs)),
        exists (select from payhook.expected_orders) or exists (select from payhook.acknowledged_items)
            or exists (select from payhook.stored_events where unreadable is not null or unclear)
            or exists (select from payhook.stored_accounts where expect_all_orders)
    into has_history, has_more_to_check;
    if has_history or not has_more_to_check then
        return has_history;
    end if;
    return exists (
        select from unnest(payments) t
        where exists (select from payhook.acknowledged_items i where i.ref in (t.order_ref, t.payment_id) offset 0)
            or t.order_ref is not null and exists (
                select from payhook.may_have_doubt(t.provider, t.account, t.payment_id, t.order_ref, t.outcome, t.concerns)
            )
    );
end $$;

comment on function payhook.batch_needs_review is 'Internal: whether a batch may call for the review of an order.';
revoke execute on function payhook.batch_needs_review from public;
