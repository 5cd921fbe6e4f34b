-- The cache holds the rule's answer for every subject that has had an input. Whatever could change that answer adds a
-- row to review_causes or review_sweeps in its own transaction, so the answer is used only while there is none.

-- NULL if the ref was reviewed before this order had its present best attempt.
create or replace function payhook.last_verdict(best payhook.stored_payments) returns table (verdict payhook.verdict, is_fresh boolean)
language sql stable as $$
    select case when r.subject is null then payhook.plain_verdict(best) else (
            select v from unnest(r.verdicts) v
            where (v.provider, v.account, v.direction) = (best.provider, best.account, best.direction)
        ) end,
        not exists (select from payhook.review_sweeps)
            and (select true from payhook.review_causes c where c.subject = best.order_ref limit 1) is null
    from (select) one left join (select * from payhook.reviews r where r.subject = best.order_ref limit 1) r on true
$$;
comment on function payhook.last_verdict is 'Internal: an order''s verdict at its last review, and whether that still holds.';

create or replace function payhook.verdict_of(best payhook.stored_payments) returns payhook.verdict
language plpgsql stable parallel safe security definer set search_path = pg_catalog, pg_temp cost 1 as $$
declare
    verdict payhook.verdict := (select v.verdict from payhook.last_verdict(best) v where v.is_fresh);
begin
    -- A statement of its own, because merely starting the rule's plan costs more than reading the cache.
    if verdict.cleared is null then
        verdict := (select j.verdict from payhook.judge(best) j);
    end if;
    return verdict;
end $$;
comment on function payhook.verdict_of is 'Internal: an order''s verdict now, from the cache if that is fresh.';
