-- A turn of src/store/queries/reviews.rs calls these three, in one transaction.

-- Takes the turn, and names the most urgent subjects with all of their causes. All is NULL if another process has it.
create or replace function payhook.claim_reviews(
    most integer, skipped text[], out subjects text[], out ids bigint[], out is_full boolean, out is_urgent boolean, out sweep_id bigint
)
language plpgsql as $$
begin
    if not pg_try_advisory_xact_lock(payhook.lock_class(), payhook.review_lock()) then
        return;
    end if;
    select coalesce(array_agg(distinct c.subject), '{}'), coalesce(array_agg(distinct c.id), '{}'), count(*) >= most,
        count(*) filter (where c.priority = 1) >= most, (select min(s.id) from payhook.review_sweeps s)
    into subjects, ids, is_full, is_urgent, sweep_id from payhook.review_causes c
    where c.subject = any (array(
        select u.subject from payhook.review_causes u where u.subject <> all (skipped) order by u.priority, u.id limit most));
    if cardinality(ids) > 0 or sweep_id is not null then
        -- A writer that did not see these causes may have taken its payment for plain. It holds the feed's lock until it
        -- commits, so after this the review sees what it wrote. The error gives the lock back at once.
        begin
            perform pg_advisory_xact_lock_shared(payhook.lock_class(), payhook.feed_lock());
            raise sqlstate 'PH001';
        exception when sqlstate 'PH001' then
            null;
        end;
    end if;
end $$;
comment on function payhook.claim_reviews is 'Internal: begins a turn of reviews, and says what it is to do.';

-- Stores what the rule says of some subjects, and removes the causes with the given ids. It is one statement, so the
-- causes, the verdicts and the problems are those of one moment.
--
-- It answers with a row for each order and each of its causes, from which the caller decides about the feed.
create or replace function payhook.review(subjects text[], ids bigint[])
returns table (
    provider text, account text, payment_id text, state text, was_cleared boolean, is_cleared boolean,
    cause_id bigint, cause text, follows bigint[]
)
language plpgsql as $$
#variable_conflict use_column
begin
    return query
    with assessed as materialized (
        select subject collate "C" as subject, a.* from unnest(subjects) subject, payhook.assess(subject) a
    ), cached as (
        insert into payhook.reviews as r
        select subject, verdicts, exists (
            select from generate_subscripts(verdicts, 1) i where (orders[i]).state = 'succeeded' and not (verdicts[i]).cleared)
        from assessed where not is_plain
        on conflict on constraint reviews_key do update set verdicts = excluded.verdicts, is_withheld = excluded.is_withheld
        -- As text, since 100.0 equals 100.00 but is shown otherwise.
        where (r.verdicts::text, r.is_withheld) <> (excluded.verdicts::text, excluded.is_withheld)
    ), forgotten as (
        delete from payhook.reviews r where r.subject = any (array(select subject from assessed where is_plain))
    ), unlisted as (
        delete from payhook.stored_problems n where n.subject = any (subjects) returning n.provider, n.reason, -1 as step
    ), listed as (
        insert into payhook.stored_problems select n.*, a.subject from assessed a, unnest(a.problems) n
        returning provider, reason, 1 as step
    ), counted as (
        insert into payhook.problem_counts as c
        select provider, reason, sum(step) from (table unlisted union all table listed) n group by 1, 2 having sum(step) <> 0
        on conflict on constraint problem_counts_key do update set problems = c.problems + excluded.problems
    ), done as (
        delete from payhook.review_causes c where c.subject = any (subjects) and array_position(ids, c.id) is not null
    )
    select best.provider collate "default", best.account collate "default", best.payment_id collate "default",
        best.state::text, (last.verdict).cleared, (a.verdicts[i]).cleared, c.id, c.cause::text, c.follows
    from assessed a, generate_subscripts(a.verdicts, 1) i, lateral (select (a.orders[i]).*) best,
        payhook.last_verdict(a.orders[i]) last, lateral (
            (select c.id, c.cause, c.follows from payhook.review_causes c
             where c.subject = a.subject and (c.cause <> 'announced' or c.direction = best.direction and (
                 select true from payhook.order_accounts(best.provider, best.account) own
                 where (own.provider, own.account) = (c.provider, c.account)))
             order by c.id)
            union all
            select s.id, s.cause, null from payhook.review_sweeps s
        ) c;

    perform payhook.date_orders(subjects);
end $$;
comment on function payhook.review is 'Internal: brings the cache of some subjects up to date, and says what has changed.';

-- The row takes a version of the order's best attempt. If someone holds that, the row stays owed, and its ref is returned.
create or replace function payhook.announce(orders payhook.payment_key[]) returns setof text
language plpgsql as $$
declare
    key payhook.payment_key;
    changes payhook.stored_changes[];
begin
    foreach key in array orders loop
        perform from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (key.payment_id, key.provider, key.account) for no key update skip locked;
        if found then
            changes := changes || payhook.next_version(key.provider, key.account, key.payment_id);
        else
            return query
            insert into payhook.review_causes (subject, cause, priority)
            select p.order_ref, 'owed', 1 from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (key.payment_id, key.provider, key.account) and p.order_ref is not null
            returning subject;
        end if;
    end loop;
    perform payhook.append_changes(changes) where changes is not null;
end $$;
comment on function payhook.announce is 'Internal: adds a row to the feed for each of some orders, whose state is as it was.';
