-- It starts from the number of stored rows. Those that open_problems might not show are taken off, and it is asked for
-- what it does show of them, and for all that is not stored.
create or replace function payhook.count_problems() returns table (provider text, reason text, problems bigint)
language sql stable as $$
    with unsettled as materialized (
        select subject from payhook.review_causes union select order_ref from payhook.never_created
    )
    select provider, reason, sum(problems) from (
        table payhook.problem_counts
        union all
        select provider, reason, -1 from payhook.stored_problems where reason = any (payhook.reasons()) and since >= now()
        union all
        select n.* from unsettled u, lateral (
            select provider, reason, -1 from payhook.stored_problems where since < now() and subject = u.subject offset 0) n
        union all
        select n.* from unsettled u, lateral (
            select provider, reason, 1 from payhook.open_problems where is_stored and subject = u.subject offset 0) n
        union all
        select provider, reason, 1 from payhook.open_problems where not is_stored
    ) parts
    group by 1, 2 having sum(problems) > 0
$$;
comment on function payhook.count_problems is 'Internal: how many rows needs_attention has, without a visit to each.';
