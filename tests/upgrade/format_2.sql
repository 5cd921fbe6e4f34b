-- Storage format 2: the schema and made-up payments, as the binary of commit 0c1c4f1 stored them and pg_dump wrote them,
-- less the comments. The last registration of the order 'paid' has had no review. Never change this file.
SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA payhook;
CREATE TYPE payhook.order_state AS ENUM (
    'unknown',
    'pending',
    'processing',
    'authorized',
    'succeeded',
    'partially_paid',
    'overpaid',
    'failed',
    'canceled',
    'expired',
    'refund_pending',
    'partially_refunded',
    'refunded',
    'disputed',
    'charged_back'
);
CREATE TYPE payhook.change AS (
	cursor text,
	provider text,
	account text,
	payment_id text,
	order_ref text,
	direction text,
	from_state payhook.order_state,
	to_state payhook.order_state,
	amount numeric,
	currency text,
	refunded_amount numeric,
	version integer,
	changed_at timestamp with time zone,
	order_state payhook.order_state,
	cleared boolean
);
CREATE TYPE payhook.event_row AS (
	place integer,
	payment_place integer,
	received_us bigint,
	digest uuid,
	nonce uuid,
	unclear boolean,
	provider text,
	account text,
	payment_id text,
	order_ref text,
	provider_status text,
	source text,
	source_ip inet,
	unreadable text,
	facts text,
	body bytea
);
CREATE TYPE payhook.known AS (
	kind text,
	ordinal bigint,
	revision bigint,
	ledger text,
	columns text[]
);
CREATE TYPE payhook.new_event AS (
	received_us bigint,
	digest uuid,
	nonce uuid,
	unclear boolean,
	provider text,
	account text,
	payment_id text,
	order_ref text,
	provider_status text,
	source text,
	source_ip inet,
	unreadable text,
	facts text,
	body bytea
);
CREATE TYPE payhook.new_payment AS (
	is_new boolean,
	provider text,
	account text,
	payment_id text,
	order_ref text,
	direction text,
	state text,
	outcome text,
	amount text,
	currency text,
	refunded_amount text,
	asked_amount text,
	asked_currency text,
	concerns text,
	provider_status text,
	provider_sub_status text,
	method text,
	error_code text,
	error_message text,
	ledger text
);
CREATE TYPE payhook.new_refund AS (
	provider text,
	account text,
	payment_id text,
	refund_id text,
	state text,
	amount text,
	currency text
);
CREATE TYPE payhook.payment_key AS (
	provider text,
	account text,
	payment_id text
);
CREATE TYPE payhook.payment_row AS (
	place integer,
	revision bigint,
	state payhook.order_state,
	outcome payhook.order_state,
	provider text,
	account text,
	payment_id text,
	order_ref text,
	direction text,
	ledger text,
	concerns text,
	amount text,
	currency text,
	refunded_amount text,
	asked_amount text,
	method text,
	asked_currency text,
	provider_status text,
	provider_sub_status text,
	error_code text,
	error_message text
);
CREATE TYPE payhook.refund_row AS (
	payment_place integer,
	state payhook.order_state,
	provider text,
	account text,
	payment_id text,
	refund_id text,
	amount text,
	currency text
);
CREATE FUNCTION payhook.acknowledge(provider text, account text, reason text, ref text, note text) RETURNS integer
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    SET plan_cache_mode TO 'force_generic_plan'
    AS $_$
declare
    named constant text := payhook.provider_name($1);
    wanted constant text := payhook.reason_name($3);
    hidden integer;
begin
    select count(payhook.hide(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence, $5,
        seen.events, seen.registered_at, seen.is_for_payment_alone))
    into hidden
    from payhook.open_problems n, payhook.seen_so_far(n.provider, n.account, n.order_ref, n.payment_id) seen
    where n.reason = wanted and (ref in (n.order_ref, n.payment_id) or coalesce(ref, n.order_ref, n.payment_id) is null)
        and ((n.provider, n.account) = (named, $2)
            or n.order_ref = ref and (n.provider, n.account) in (select * from payhook.order_accounts(named, $2)));
    return hidden;
end $_$;
CREATE FUNCTION payhook.acknowledge_all(provider text, account text, reason text, before timestamp with time zone, note text) RETURNS integer
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    AS $_$
declare
    named constant text := payhook.provider_name($1);
    wanted constant text := payhook.reason_name($3);
    hidden integer;
begin
    if $4 is null then
        raise null_value_not_allowed using message = 'the time is NULL',
            hint = 'Pass now() for all the rows that are listed.';
    end if;
    select count(payhook.hide(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence, $5,
        seen.events, seen.registered_at, seen.is_for_payment_alone))
    into hidden
    from payhook.open_problems n, payhook.seen_so_far(n.provider, n.account, n.order_ref, n.payment_id) seen
    where (n.provider, n.account, n.reason) = (named, $2, wanted) and n.since < $4;
    return hidden;
end $_$;
CREATE FUNCTION payhook.actor() RETURNS text
    LANGUAGE sql STABLE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
    select coalesce(
        case when pg_has_role(caller, current_user, 'member')
            then nullif(current_setting('payhook.actor', true), '') end,
        caller::text)
    from (select coalesce(nullif(current_setting('role'), 'none'), session_user)::name) c (caller)
$$;
CREATE FUNCTION payhook.advance_sequences() RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
declare
    c record;
begin
    for c in
        select attrelid::regclass as relation, attname,
            pg_get_serial_sequence(attrelid::regclass::text, attname) as sequence
        from pg_attribute join pg_class on pg_class.oid = attrelid
        where relnamespace = 'payhook'::regnamespace and relkind = 'r' and attidentity <> ''
        union all
        select 'payhook.stored_changes'::regclass, 'position', 'payhook.feed_end'
    loop
        execute format(
            'select setval(%1$L, max(%2$I)) from %3$s having max(%2$I) > coalesce(pg_sequence_last_value(%1$L), 0)',
            c.sequence, c.attname, c.relation
        );
    end loop;
end $_$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE payhook.expected_orders (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    order_ref text NOT NULL COLLATE pg_catalog."C",
    amount numeric,
    currency text,
    expected_at timestamp with time zone DEFAULT now() NOT NULL,
    renewed_at timestamp with time zone DEFAULT now() NOT NULL,
    CONSTRAINT expected_amount_is_money CHECK (((amount >= (0)::numeric) AND (amount < '100000000000000000000'::numeric))),
    CONSTRAINT expected_order_ref_has_1_to_1024_bytes CHECK (((octet_length(order_ref) >= 1) AND (octet_length(order_ref) <= 1024)))
);
CREATE TABLE payhook.stored_payments (
    first_seen_at timestamp with time zone NOT NULL,
    updated_at timestamp with time zone NOT NULL,
    state_since timestamp with time zone NOT NULL,
    revision bigint NOT NULL,
    version integer NOT NULL,
    state payhook.order_state NOT NULL,
    outcome payhook.order_state,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text NOT NULL COLLATE pg_catalog."C",
    order_ref text COLLATE pg_catalog."C",
    direction text COLLATE pg_catalog."C",
    amount numeric,
    currency text,
    refunded_amount numeric,
    asked_amount numeric,
    asked_currency text,
    concerns jsonb,
    provider_status text,
    provider_sub_status text,
    method text,
    error_code text,
    error_message text,
    ledger text,
    order_updated_at timestamp with time zone,
    is_acknowledged boolean DEFAULT false NOT NULL
);
CREATE FUNCTION payhook.amount_differs(p payhook.stored_payments, x payhook.expected_orders) RETURNS boolean
    LANGUAGE plpgsql STABLE
    AS $$
declare
    rule payhook.amount_rules;
begin
    if p.outcome is distinct from 'succeeded' or p.state = 'refunded' or (x.amount is null and x.currency is null) then
        return false;
    end if;
    select * into rule from payhook.amount_rules r where (r.provider, r.direction) = (p.provider, p.direction);
    return found and (
        (x.amount is null
            or p.amount between x.amount * rule.least_share and coalesce(x.amount * rule.most_share, p.amount))
        and (x.currency is null or p.currency = x.currency)
        or p.asked_amount = coalesce(x.amount, p.asked_amount) and (x.currency is null or p.asked_currency = x.currency)
    ) is not true;
end $$;
CREATE TABLE payhook.stored_changes (
    "position" bigint NOT NULL,
    changed_at timestamp with time zone NOT NULL,
    version integer NOT NULL,
    from_state payhook.order_state,
    to_state payhook.order_state NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text NOT NULL COLLATE pg_catalog."C",
    order_ref text COLLATE pg_catalog."C",
    direction text COLLATE pg_catalog."C",
    amount numeric,
    currency text,
    refunded_amount numeric
);
CREATE FUNCTION payhook.append_changes(changes payhook.stored_changes[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
    head constant bigint := payhook.claim_positions(cardinality(changes));
begin
    insert into payhook.stored_changes
    select head + ordinality, statement_timestamp(), version, from_state, to_state,
        provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount
    from unnest(changes) with ordinality;
end $$;
CREATE FUNCTION payhook.attempt_rank(state payhook.order_state) RETURNS integer
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
    select array_position('{expired, canceled, failed, refunded, unknown, pending, processing, authorized,
        charged_back, disputed, refund_pending, partially_refunded, partially_paid, succeeded,
        overpaid}'::payhook.order_state[], state)
$$;
CREATE FUNCTION payhook.batch_needs_review(payments payhook.payment_row[], refs text[]) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
declare
    has_history boolean;
    has_more_to_check boolean;
begin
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
CREATE FUNCTION payhook.best_attempt(provider text, account text, order_ref text, direction text) RETURNS SETOF payhook.stored_payments
    LANGUAGE sql STABLE
    AS $_$
    select * from payhook.best_attempts($1, $2, $3, $4, 1)
$_$;
CREATE FUNCTION payhook.best_attempts(provider text, account text, order_ref text, direction text, most integer) RETURNS SETOF payhook.stored_payments
    LANGUAGE sql STABLE
    AS $_$
    select p.* from payhook.order_accounts($1, $2) own, lateral (
        select * from payhook.stored_payments p
        where (p.order_ref, p.provider, p.account, p.direction) = ($3, own.provider, own.account, $4)
        order by payhook.attempt_rank(p.state) desc, p.payment_id desc limit $5
    ) p
    order by payhook.attempt_rank(p.state) desc, p.payment_id desc, p.provider desc, p.account desc limit $5
$_$;
CREATE FUNCTION payhook.changes_after(cursor text, max_rows integer) RETURNS SETOF payhook.change
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    AS $_$
begin
    if changes_after.cursor collate "C" !~ '^[0-8][0-9]{18}$' then
        raise invalid_parameter_value using message = 'the cursor is not one that changes_after returned',
            hint = 'Pass the last cursor you saw, or NULL to start at the beginning.';
    end if;
    return query
    select c.cursor, c.provider, c.account, c.payment_id, c.order_ref, c.direction, c.from_state,
        c.to_state, c.amount, c.currency, c.refunded_amount, c.version, c.changed_at, c.order_state, c.cleared
    from payhook.changes c
    where c.position > coalesce(changes_after.cursor::bigint, 0)
    order by c.position limit least(max_rows, 10000);
end $_$;
CREATE FUNCTION payhook.check_writable() RETURNS void
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
declare
    lagging text;
begin
    if current_setting('transaction_read_only')::boolean then
        raise read_only_sql_transaction using message = 'the database is read-only: point database.url at the primary';
    end if;
    begin
        lock table payhook.stored_events, payhook.stored_payments, payhook.refunds, payhook.stored_changes,
            payhook.review_queue
        in row exclusive mode;
        lock table payhook.expected_orders, payhook.stored_accounts, payhook.watched_orders,
            payhook.acknowledged_items, payhook.amount_rules in access share mode;
        perform pg_advisory_xact_lock(1885436264, 1);
    exception when lock_not_available then
        raise lock_not_available using message = case
            when exists (select from pg_stat_activity where wait_event = 'SyncRep') then
                'commits are waiting for the synchronous standby: bring it back, or change synchronous_standby_names'
            else 'another session holds a lock that stops webhooks, as CREATE INDEX does: end it, and use CONCURRENTLY. '
                || 'The processes with such a lock: ' || coalesce((
                    select string_agg(distinct l.pid::text, ', ')
                    from pg_locks l left join pg_class c on c.oid = l.relation
                    where l.granted and l.database = (select oid from pg_database where datname = current_database())
                        and l.mode in ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')
                        and (c.relnamespace = 'payhook'::regnamespace
                            or (l.classid, l.objid, l.objsubid) = (1885436264, 1, 2))
                ), 'none by now')
        end;
    end;
    lagging := case
        when (select max(id) from payhook.stored_events)
            > coalesce(pg_sequence_last_value('payhook.stored_events_id_seq'), 0) then 'stored_events'
        when (select max(id) from payhook.review_queue)
            > coalesce(pg_sequence_last_value('payhook.review_queue_id_seq'), 0) then 'review_queue'
        when (select max(position) from payhook.stored_changes) > greatest(
            pg_sequence_last_value('payhook.feed_end'), date_part('epoch', clock_timestamp()) * 1000000)
                then 'stored_changes'
    end;
    if lagging is not null then
        raise object_not_in_prerequisite_state using message = format(
            'the sequence of payhook.%s is behind its rows: as payhook''s role, run SELECT payhook.advance_sequences()', lagging);
    end if;
end $$;
CREATE FUNCTION payhook.claim_deliveries(name text, tried boolean, newest_first boolean, wanted integer, lease interval) RETURNS bigint[]
    LANGUAGE plpgsql
    AS $$
declare
    due bigint[];
begin
    if wanted <= 0 then
        return '{}';
    elsif newest_first then
        due := array(
            select d.position from payhook.stored_deliveries d
            where d.destination = name and (d.attempts > 0) = tried and d.next_attempt_at <= now()
            order by d.next_attempt_at desc, d.position desc limit wanted for update skip locked
        );
    else
        due := array(
            select d.position from payhook.stored_deliveries d
            where d.destination = name and (d.attempts > 0) = tried and d.next_attempt_at <= now()
            order by d.next_attempt_at, d.position limit wanted for update skip locked
        );
    end if;
    if cardinality(due) > 0 then
        update payhook.stored_deliveries d set next_attempt_at = now() + lease, leased = true
        where d.position = any (due) and d.destination = name;
    end if;
    return due;
end $$;
CREATE FUNCTION payhook.claim_positions(wanted integer) RETURNS bigint
    LANGUAGE plpgsql
    AS $$
declare
    locked constant text := pg_advisory_xact_lock(1885436264, 1);
begin
    return setval('payhook.feed_end', wanted + greatest(
        nextval('payhook.feed_end'), (date_part('epoch', clock_timestamp()) * 1000000)::bigint
    )) - wanted;
end $$;
CREATE FUNCTION payhook.clear_order(provider text, account text, order_ref text, note text) RETURNS integer
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET jit TO 'off'
    AS $_$
declare
    named constant text := payhook.provider_name($1);
    states text;
    is_paid boolean;
    overruled integer;
begin
    with found as (
        select o.state, o.direction, payhook.is_paid(o.state) as is_paid
        from unnest('{payin, payout}'::text[]) way, payhook.best_attempt(named, $2, $3, way) o
    ), doubts as (
        select distinct d.* from found o, payhook.doubts(named, $2, $3, o.direction) d where o.is_paid
    ), recorded as (
        insert into payhook.clearances
            (provider, account, order_ref, payment_id, event_id, reason, evidence, cleared_by, note)
        select d.provider, d.account, $3, d.payment_id, d.event_id, d.reason, d.evidence, payhook.actor(), $4
        from doubts d where not d.overruled
    )
    select (select string_agg(o.state::text, ' and ') from found o), (select bool_or(o.is_paid) from found o),
        count(payhook.hide(d.provider, d.account, d.reason, $3, d.payment_id, d.event_id, d.evidence, $4,
            seen.events, seen.registered_at, seen.is_for_payment_alone))
    into states, is_paid, overruled from doubts d, payhook.seen_so_far(d.provider, d.account, $3, d.payment_id) seen;
    if states is null then
        raise no_data_found using message = format('the account (%L, %L) has no order %L', $1, $2, $3);
    elsif not is_paid then
        raise object_not_in_prerequisite_state using
            message = format('the order %L is %s, so it cannot be cleared', $3, states),
            hint = 'It must be succeeded, overpaid or partially_paid. Correct its state with import or void.';
    end if;
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select $3, named, $2, 'untold' where overruled > 0;
    return overruled;
end $_$;
CREATE FUNCTION payhook.count_events(provider text, account text, order_ref text, payment_id text) RETURNS bigint
    LANGUAGE plpgsql STABLE SECURITY DEFINER PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
begin
    return (
        select count(*) from payhook.stored_events e
        where (e.provider, e.account) = ($1, $2) and (e.order_ref = $3 or e.payment_id = any ($4 || array(
            select p.payment_id from payhook.stored_payments p where (p.provider, p.account, p.order_ref) = ($1, $2, $3)
        )))
    );
end $_$;
CREATE FUNCTION payhook.count_events_up_to(most bigint, provider text, account text, order_ref text, payment_id text) RETURNS bigint
    LANGUAGE plpgsql STABLE PARALLEL SAFE
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    AS $_$
begin
    return (
        select least(count(distinct id), most) from (
            select e.id from payhook.order_accounts($2, $3) own, lateral (
                select e.id from payhook.stored_events e
                where (e.order_ref, e.provider, e.account) = ($4, own.provider, own.account)
                union all
                select e.id from (
                    select p.payment_id from payhook.stored_payments p
                    where (p.order_ref, p.provider, p.account) = ($4, own.provider, own.account)
                        and p.payment_id is distinct from case when (own.provider, own.account) = ($2, $3) then $5 end
                    union all
                    select $5 where (own.provider, own.account) = ($2, $3)
                ) p, lateral (
                    select e.id from payhook.stored_events e
                    where (e.payment_id, e.provider, e.account) = (p.payment_id, own.provider, own.account) offset 0
                ) e
            ) e
            limit 2 * most
        ) found
    );
end $_$;
CREATE FUNCTION payhook.cursor_at(since timestamp with time zone) RETURNS text
    LANGUAGE sql STABLE STRICT SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
    select lpad(coalesce(
        (
            select c.position - 1 from payhook.stored_changes c
            where c.changed_at >= since and c.position > (
                select (date_part('epoch', least(greatest(since, 'epoch'), now()))::bigint - 60) * 1000000
            )
            order by c.position limit 1
        ),
        (select max(c.position) from payhook.stored_changes c),
        0
    )::text, 19, '0')
$$;
CREATE FUNCTION payhook.date_orders(refs text[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
begin
    with due as materialized (
        select o.provider, o.account, o.payment_id, nullif(attempts.latest, o.updated_at) as latest
        from unnest(refs) ref, payhook.orders_named(ref) o, lateral (
            select case when count(*) < 100 then max(a.updated_at)
                else greatest(max(a.updated_at), max(a.order_updated_at), (
                    select max(q.queued_at) from payhook.review_queue q where q.order_ref = ref and q.cause = 'told'))
            end as latest
            from payhook.best_attempts(o.provider, o.account, ref, o.direction, 100) a
        ) attempts
        where attempts.latest <> greatest(o.updated_at, o.order_updated_at)
    ), free as materialized (
        select due.* from due, lateral (
            select from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (due.payment_id, due.provider, due.account)
            for no key update skip locked
        ) p
    )
    update payhook.stored_payments p set order_updated_at = free.latest
    from free where (p.payment_id, p.provider, p.account) = (free.payment_id, free.provider, free.account);
end $$;
CREATE FUNCTION payhook.delivery_messages(positions bigint[]) RETURNS TABLE(feed_position bigint, message text)
    LANGUAGE plpgsql
    SET "TimeZone" TO 'UTC'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
begin
    return query
    select claimed, (
        select json_build_object(
            'type', 'payment.changed',
            'timestamp', c.changed_at,
            'data', json_build_object('cursor', c.cursor, 'provider', c.provider, 'account', c.account,
                'payment_id', c.payment_id, 'order_ref', c.order_ref, 'direction', c.direction,
                'from_state', c.from_state, 'to_state', c.to_state, 'amount', c.amount::text, 'currency', c.currency,
                'refunded_amount', c.refunded_amount::text, 'version', c.version, 'changed_at', c.changed_at,
                'order_state', c.order_state, 'cleared', c.cleared)
        )::text
        from payhook.changes c where c.position = claimed
    )
    from unnest(positions) claimed;
end $$;
CREATE FUNCTION payhook.delivery_turn(name text, delivered bigint[], failed bigint[], errors text[], retry_after_s double precision[], sending bigint[], wanted integer, retries integer, probe boolean, lease interval) RETURNS bigint[]
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
declare
    share constant integer := least(retries, wanted / 2);
    again bigint[];
    untried bigint[];
begin
    perform pg_advisory_xact_lock(1885436265, hashtext(name));
    perform payhook.settle_deliveries(name, delivered, failed, errors, retry_after_s);
    if cardinality(sending) > 0 then
        update payhook.stored_deliveries d set next_attempt_at = now() + lease
        where d.destination = name and d.position = any (array(
            select own.position from payhook.stored_deliveries own
            where own.position = any (sending) and own.destination = name and own.leased for update skip locked
        ));
    end if;
    if exists (select from payhook.delivery_requests r where r.destination = name) then
        perform payhook.hurry_deliveries(name);
        if payhook.rewind_deliveries(name) then
            return '{}';
        end if;
    end if;
    perform payhook.queue_deliveries(name);
    again := payhook.claim_deliveries(name, true, false, share, lease);
    untried := payhook.claim_deliveries(name, false, probe, wanted - cardinality(again), lease);
    if cardinality(again) = share then
        again := again
            || payhook.claim_deliveries(name, true, false, least(retries, wanted - cardinality(untried)) - share,
                lease);
    end if;
    return untried || again;
end $$;
CREATE FUNCTION payhook.doubts(provider text, account text, order_ref text, direction text) RETURNS TABLE(provider text, account text, reason text, payment_id text, event_id bigint, detail text, evidence text, overruled boolean)
    LANGUAGE sql STABLE
    AS $_$
    select d.*, exists (
        select from payhook.clearances c
        where (c.order_ref, c.provider, c.account, c.reason, c.evidence)
            = ($3, d.provider, d.account, d.reason, d.evidence)
            and (c.payment_id, c.event_id) is not distinct from (d.payment_id, d.event_id) and c.lapsed_at is null
    )
    from (
        select n.provider, n.account, n.reason, n.payment_id, null::bigint as event_id, n.detail, n.evidence collate "C"
        from payhook.order_accounts($1, $2) own join payhook.payment_problems n using (provider, account)
        where (n.order_ref, n.direction) = ($3, $4) and n.reason in ('amount_mismatch', 'conflicting_statuses')
        union all
        select n.provider, n.account, n.reason, n.payment_id, null, n.detail, n.evidence
        from payhook.registration_problems($1, $2, $3, $4) n
        union all
        select n.provider, n.account, n.reason, n.payment_id, n.event_id, n.detail, n.evidence
        from payhook.order_accounts($1, $2) own join payhook.event_problems n using (provider, account)
        where n.own_order_ref = $3
        union all
        select n.provider, n.account, n.reason, n.payment_id, n.event_id, n.detail, n.evidence
        from payhook.best_attempts($1, $2, $3, $4, 100) p
            join payhook.event_problems n using (provider, account, payment_id)
        where n.own_order_ref is null and exists (
            select from payhook.stored_events e
            where (e.unreadable is not null or e.unclear) and e.order_ref is null and e.payment_id is not null
        )
    ) d
$_$;
CREATE FUNCTION payhook.events_named(ref text, provider text, account text) RETURNS SETOF bigint
    LANGUAGE sql STABLE
    AS $_$
    select e.id from payhook.payments_named($1, $2, $3) p
        join payhook.stored_events e using (payment_id, provider, account)
    union
    select e.id from payhook.stored_events e
    where e.order_ref = $1 and e.provider = coalesce($2, e.provider) and e.account = coalesce($3, e.account)
$_$;
CREATE FUNCTION payhook.expect_order(provider text, account text, order_ref text, amount numeric DEFAULT NULL::numeric, currency text DEFAULT NULL::text) RETURNS void
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
declare
    named constant text := payhook.provider_name($1);
    known text;
begin
    insert into payhook.expected_orders (provider, account, order_ref, amount, currency, renewed_at)
    values (named, $2, $3, $4, nullif(upper(trim($5) collate "C"), ''), clock_timestamp())
    on conflict on constraint expected_orders_key
    do update set amount = excluded.amount, currency = excluded.currency, renewed_at = excluded.renewed_at;
    if not exists (select from payhook.stored_accounts a where (a.provider, a.account) = (named, $2)) then
        select string_agg(format('(%L, %L)', a.provider, a.account), ', ' order by a.provider, a.account) into known
        from payhook.stored_accounts a;
        raise warning 'payhook knows no account (%, %), so no payment may ever be checked against this order. It knows: %',
            quote_literal($1), quote_literal($2), coalesce(known, 'none yet');
    end if;
end $_$;
CREATE FUNCTION payhook.grant_access(role name, level text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
declare
    privilege text;
begin
    if (level in ('reader', 'application', 'operator')) is not true then
        raise invalid_parameter_value using message = 'the level must be reader, application or operator';
    end if;
    if role <> (select pg_get_userbyid(relowner) from pg_class where oid = 'payhook.rights'::regclass) then
        for privilege in select r.privilege from payhook.rights r where r.level not in ('reader', $2) loop
            execute format('revoke %s from %I', privilege, role);
        end loop;
    end if;
    for privilege in select r.privilege from payhook.rights r where r.level in ('reader', $2) loop
        execute format('grant %s to %I', privilege, role);
    end loop;
end $_$;
CREATE FUNCTION payhook.guard_reading() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
begin
    if current_setting('payhook.knows_format', true) is distinct from '2' then
        if old.voided_at is not null or old.facts is not null and new.facts is null then
            raise exception 'the event % is void or of a kind that this release of payhook cannot read: use a newer one', old.id;
        end if;
        insert into payhook.repair_queue (provider, account, payment_id) values (new.provider, new.account,
            new.payment_id);
    end if;
    return new;
end $$;
CREATE FUNCTION payhook.has_events(provider text, account text, order_ref text) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER COST 1 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
begin
    return exists (
        select from payhook.order_accounts($1, $2) own, lateral (
            select from payhook.stored_events e
            where (e.order_ref, e.provider, e.account) = ($3, own.provider, own.account) and e.voided_at is null limit 1
        ) e
    );
end $_$;
CREATE FUNCTION payhook.has_history(refs text[]) RETURNS SETOF boolean
    LANGUAGE sql STABLE
    AS $_$
    select true
    where exists (select from payhook.stored_payments p where p.order_ref = any ($1) offset cardinality($1))
        or exists (select from payhook.review_queue q where q.order_ref = any ($1))
        or exists (select from payhook.watched_orders w where w.order_ref = any ($1))
$_$;
CREATE FUNCTION payhook.has_no_open_doubt(provider text, account text, order_ref text, direction text) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER COST 10 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $_$
begin
    return not exists (select from payhook.doubts($1, $2, $3, $4) d where not d.overruled);
end $_$;
CREATE FUNCTION payhook.hide(provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text, note text, events_seen bigint, registration_seen timestamp with time zone, is_for_payment_alone boolean) RETURNS boolean
    LANGUAGE plpgsql
    AS $_$
declare
    item_ref constant text := coalesce(case when not is_for_payment_alone then order_ref end, payment_id, event_id::text);
begin
    insert into payhook.acknowledgements (provider, account, reason, order_ref, payment_id, event_id, evidence, note,
        events_seen, registration_seen, is_for_payment_alone, acknowledged_by, acknowledged_at)
    values ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, payhook.actor(), clock_timestamp());
    insert into payhook.acknowledged_items (ref, provider, account, payment_id, event_id)
    select item_ref, $1, $2, $5, $6 where $5 is not null or $6 is not null;
    insert into payhook.review_queue (order_ref, cause)
    select distinct ref, 'harmless' from unnest(array[$4, item_ref]) ref where ref is not null;
    return true;
end $_$;
CREATE FUNCTION payhook.hurry_deliveries(name text) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
    batch constant integer := 1000;
    request payhook.delivery_requests;
    hurried integer;
begin
    select * into request from payhook.delivery_requests r
    where r.destination = name and r.kind <> 'resend' order by r.id limit 1 for update skip locked;
    if not found then
        return;
    end if;
    update payhook.stored_deliveries d set next_attempt_at = now(), hurried_at = clock_timestamp()
    where d.destination = name and d.position = any (array(
        select w.position from payhook.stored_deliveries w
        where w.destination = name and (w.attempts > 0) = true and w.next_attempt_at > now() and not w.leased
            and case request.kind
                when 'retry' then w.hurried_at > request.requested_at
                else w.hurried_at > request.requested_at - interval '10 minutes' or w.not_before > now()
            end is not true
        order by w.next_attempt_at limit batch for update skip locked
    ));
    get diagnostics hurried = row_count;
    if hurried < batch then
        delete from payhook.delivery_requests r where r.id = request.id;
    end if;
end $$;
CREATE FUNCTION payhook.is_acknowledged(provider text, account text, reason text, order_ref text, payment_id text, event_id bigint) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
begin
    return payhook.is_hidden($1, $2, $3, $4, $5, $6, null);
end $_$;
CREATE FUNCTION payhook.is_hidden(provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text) RETURNS boolean
    LANGUAGE plpgsql STABLE SECURITY DEFINER PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $_$
declare
    item constant text := coalesce($5, $4, $6::text);
    latest payhook.acknowledgements;
    ref text;
    registered_at timestamptz;
begin
    select * into latest from (
        select * from payhook.acknowledgements a where coalesce(a.payment_id, a.order_ref, a.event_id::text) = item
        union all
        select * from payhook.acknowledgements a
        where item is null and coalesce(a.payment_id, a.order_ref, a.event_id::text) is null
    ) a
    where (a.reason, a.provider, a.account) = ($3, $1, $2)
        and (a.order_ref, a.payment_id, a.event_id) is not distinct from ($4, $5, $6)
        and coalesce(a.evidence = $7, true)
    order by a.acknowledged_at desc, a.events_seen desc limit 1;
    if not found then
        return false;
    end if;
    ref := case when not latest.is_for_payment_alone then $4 end;
    select x.renewed_at into registered_at from payhook.registration($1, $2, ref) x;
    return latest.events_seen >= payhook.count_events_up_to(latest.events_seen + 1, $1, $2, ref, $5) and (
        registered_at is null or case
            when latest.evidence is null then registered_at <= latest.acknowledged_at
            else registered_at is not distinct from latest.registration_seen
        end);
end $_$;
CREATE FUNCTION payhook.is_paid(state payhook.order_state) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
    select state in ('succeeded', 'overpaid', 'partially_paid')
$$;
CREATE FUNCTION payhook.is_plain(order_ref text) RETURNS SETOF boolean
    LANGUAGE sql STABLE
    AS $_$
    select count(*) < 20 and count(needed) = 0
        and count(*) filter (where payhook.is_paid(p.outcome)) < 2 and not exists (
        select from payhook.expected_orders x
        where x.order_ref = $1 and x.expected_at < now() - interval '24 hours'
            and not payhook.has_events(x.provider, x.account, x.order_ref) offset 0
    )
    from (select * from payhook.stored_payments p where p.order_ref = $1 limit 20) p
        left join payhook.may_have_doubt(
            p.provider, p.account, p.payment_id, p.order_ref, p.outcome, p.concerns::text
        ) needed on true
$_$;
CREATE FUNCTION payhook.json_or_null(body bytea) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$
begin
    return ltrim(convert_from(body, 'UTF8'), chr(65279))::jsonb;
exception when data_exception or program_limit_exceeded then
    return null;
end $$;
CREATE FUNCTION payhook.keep_erased() RETURNS trigger
    LANGUAGE plpgsql
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
begin
    if exists (select from payhook.erased_bodies b where b.hash = sha256(new.body)) or exists (
        select from payhook.stored_events e where e.body is null and e.digest = encode(substring(sha256(
            convert_to(new.provider, 'UTF8') || decode('00', 'hex')
                || convert_to(new.account, 'UTF8') || decode('00', 'hex') || new.body
        ) for 16), 'hex')::uuid
    ) then
        new.body := null;
    end if;
    return new;
end $$;
CREATE FUNCTION payhook.least_queued() RETURNS bigint
    LANGUAGE sql STABLE SECURITY DEFINER PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
    select min(queued_through) from payhook.destinations
$$;
CREATE FUNCTION payhook.leave_order(n payhook.payment_row, OUT row_id tid, OUT change payhook.stored_changes) RETURNS record
    LANGUAGE sql
    AS $$
    update payhook.stored_payments o set version = o.version + 1
    where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
    returning o.ctid, (0, null, o.version, o.state, n.state, o.provider, o.account, o.payment_id, o.order_ref,
        o.direction, n.amount, n.currency, n.refunded_amount)::payhook.stored_changes
$$;
CREATE FUNCTION payhook.lock_and_read(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[]) RETURNS SETOF payhook.known
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
begin
    if current_setting('transaction_read_only')::boolean then
        raise read_only_sql_transaction using message = 'the database is read-only';
    elsif current_setting('transaction_isolation') <> 'read committed' then
        raise invalid_transaction_state using message = 'the isolation level must be read committed';
    end if;
    perform pg_advisory_xact_lock(unnest(locks));
    return query
    select 'event', w.n, 1::bigint, null, null::text[] from unnest(digests) with ordinality w (digest, n),
        lateral (select from payhook.stored_events e where e.digest = w.digest limit 1) found
    union all
    select 'nonce', w.n, 1, null, null from unnest(nonces) with ordinality w (nonce, n),
        lateral (select from payhook.stored_events e where e.nonce = w.nonce limit 1) found
    union all
    select 'payment', w.n, found.revision, found.ledger, found.columns
    from unnest(payments) with ordinality w (provider, account, payment_id, n),
        lateral (
            select p.revision, p.ledger, case when p.ledger is null then array[p.outcome::text, p.order_ref, p.direction,
                p.amount::text, p.currency, p.asked_amount::text, p.asked_currency, p.provider_status,
                p.provider_sub_status, p.method, p.error_code, p.error_message] end as columns
            from payhook.stored_payments p
            where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account) limit 1
        ) found;
end $$;
CREATE FUNCTION payhook.may_have_doubt(provider text, account text, payment_id text, order_ref text, outcome payhook.order_state, concerns text) RETURNS SETOF boolean
    LANGUAGE sql STABLE
    AS $_$
    select true
    where $6::jsonb ?| '{amount_mismatch, conflicting_statuses}'
        or exists (select from payhook.stored_events where (unreadable is not null or unclear) and order_ref is null)
        and exists (
            select from payhook.stored_events e
            where (e.unreadable is not null or e.unclear) and e.order_ref is null and e.payment_id = $3 offset 0
        )
        or payhook.is_paid($5) and (
            exists (
                select from payhook.stored_events e
                where (e.unreadable is not null or e.unclear) and e.order_ref = $4 offset 0
            )
            or exists (select from payhook.expected_orders) and exists (
                select from payhook.expected_orders x
                where x.order_ref = $4 and (
                    select payhook.amount_differs(p, x) from payhook.stored_payments p
                    where (p.payment_id, p.provider, p.account) = ($3, $1, $2)
                ) offset 0
            )
            or exists (select from payhook.stored_accounts where expect_all_orders) and exists (
                select from payhook.stored_accounts a
                where (a.provider, a.account) = ($1, $2) and a.expect_all_orders and not exists (
                    select from payhook.expected_orders x
                    where (x.order_ref, x.provider, x.account) = ($4, $1, $2) offset 0
                ) offset 0
            )
        )
$_$;
CREATE FUNCTION payhook.offer(level text, privilege text) RETURNS void
    LANGUAGE plpgsql
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
declare
    role name;
begin
    insert into payhook.rights values (offer.level, offer.privilege) on conflict do nothing;
    if found then
        for role in select l.role from payhook.role_levels l where l.level = offer.level loop
            execute format('grant %s to %I', privilege, role);
        end loop;
    end if;
end $$;
CREATE FUNCTION payhook.order_accounts(provider text, account text) RETURNS TABLE(provider text, account text)
    LANGUAGE sql STABLE
    AS $_$
    select $1, $2
    union all
    select s.peer_provider, s.peer_account from payhook.shop_peers s where (s.provider, s.account) = ($1, $2)
$_$;
CREATE FUNCTION payhook.order_problems_now(ref text) RETURNS TABLE(provider text, account text, reason text, payment_id text, detail text, since timestamp with time zone, evidence text)
    LANGUAGE plpgsql STABLE SECURITY DEFINER COST 10 ROWS 1 PARALLEL SAFE
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
begin
    if (select plain from payhook.is_plain(ref) plain) then
        return;
    end if;
    return query
    select n.* from (
        select n.* from payhook.orders_named(ref) o,
            payhook.registration_problems(o.provider, o.account, ref, o.direction) n
        union all
        select (array_agg(p.provider order by p.place))[1], (array_agg(p.account order by p.place))[1], 'paid_twice',
            max(p.payment_id),
            format('%s attempts are paid: %s. Get back or refund all but one.',
                case when count(*) < 100 then count(*)::text else '100 or more' end,
                string_agg(p.payment_id, ', ' order by p.payment_id) filter (where p.place <= 20)),
            max(p.updated_at),
            case when count(*) < 100 then count(*)::text
                else extract(epoch from max(greatest(p.updated_at, p.order_updated_at)))::numeric(16, 6)::text end
        from payhook.orders_named(ref) o, lateral (
            select p.*, row_number() over (order by p.payment_id desc, p.provider desc, p.account desc) as place
            from payhook.best_attempts(o.provider, o.account, ref, o.direction, 100) p
            where payhook.is_paid(p.outcome) and p.state <> 'refunded'
        ) p
        group by o.provider, o.account, o.direction having count(*) > 1
        union all
        select x.provider, x.account, 'overdue', null,
            'It was expected over a day ago and has no event. Ask the provider about it.',
            x.expected_at + interval '24 hours', ''
        from payhook.expected_orders x, payhook.registration(x.provider, x.account, ref) latest
        where x.order_ref = ref and (x.provider, x.account) = (latest.provider, latest.account)
            and x.expected_at < now() - interval '24 hours' and not payhook.has_events(x.provider, x.account, ref)
    ) n
    where not payhook.is_hidden(n.provider, n.account, n.reason, ref, n.payment_id, null, n.evidence);
end $$;
CREATE FUNCTION payhook.order_story(ref text, only_provider text, only_account text) RETURNS json
    LANGUAGE plpgsql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    SET "TimeZone" TO 'UTC'
    SET jit TO 'off'
    AS $$
declare
    bests payhook.stored_payments[];
    named payhook.stored_payments[];
    event_ids bigint[];
begin
    bests := array(
        select o from payhook.orders_named(ref) o where exists (
            select from payhook.order_accounts(o.provider, o.account) own
            where own.provider = coalesce(only_provider, own.provider)
                and own.account = coalesce(only_account, own.account)));
    named := array(
        select p from unnest(bests) o, payhook.best_attempts(o.provider, o.account, ref, o.direction, 200) p
        union all
        select p from payhook.stored_payments p
        where cardinality(bests) = 0 and p.payment_id = ref
            and p.provider = coalesce(only_provider, p.provider) and p.account = coalesce(only_account, p.account));
    event_ids := array(
        select e.id from unnest(named) p join payhook.stored_events e using (payment_id, provider, account)
        union
        (select e.id from payhook.stored_events e
         where e.order_ref = ref and e.provider = coalesce(only_provider, e.provider)
             and e.account = coalesce(only_account, e.account)
         limit 1000)
        order by 1 limit 1000);
    return json_build_object(
        'ref', ref,
        'orders', array(
            select json_build_object('provider', o.provider, 'account', o.account, 'order_ref', o.order_ref,
                'direction', o.direction, 'state', o.state, 'amount', o.amount::text, 'currency', o.currency,
                'refunded_amount', o.refunded_amount::text, 'payment_id', o.payment_id, 'attempts', o.attempts,
                'updated_at', o.updated_at, 'shop', o.shop, 'cleared', o.cleared)
            from unnest(bests) b, lateral (
                select * from payhook.orders o
                where (o.payment_id, o.provider, o.account) = (b.payment_id, b.provider, b.account) offset 0
            ) o
            order by o.provider, o.account, o.direction),
        'payments', array(
            select to_jsonb(p)
                || jsonb_build_object('amount', p.amount::text, 'refunded_amount', p.refunded_amount::text)
            from unnest(named) n join payhook.payments p using (payment_id, provider, account)
            order by p.first_seen_at, p.payment_id),
        'refunds', array(
            select to_jsonb(r) || jsonb_build_object('amount', r.amount::text)
            from unnest(named) n join payhook.refunds r using (payment_id, provider, account)
            order by r.payment_id, r.refund_id),
        'events', array(
            select json_build_object('id', e.id, 'provider', e.provider, 'account', e.account,
                'payment_id', e.payment_id, 'provider_status', e.provider_status, 'received_at', e.received_at,
                'source', e.source, 'voided_at', e.voided_at, 'voided_by', e.voided_by, 'void_note', e.void_note)
            from payhook.stored_events e where e.id = any (event_ids) order by e.received_at, e.id),
        'expected', array(
            select to_jsonb(x) || jsonb_build_object('amount', x.amount::text) from payhook.expected_orders x
            where x.order_ref = ref and exists (
                select from payhook.order_accounts(x.provider, x.account) own
                where own.provider = coalesce(only_provider, own.provider)
                    and own.account = coalesce(only_account, own.account))
            order by x.renewed_at desc),
        'needs_attention', array(
            select to_jsonb(n) from (
                (select * from payhook.needs_attention n where n.order_ref = ref and n.reason <> 'undelivered'
                    limit 1000)
                union
                select n.* from unnest(named) p, lateral (
                    select * from payhook.needs_attention n
                    where n.payment_id = p.payment_id and n.order_ref = ref and n.reason = 'undelivered' offset 0
                ) n
                union
                select n.* from unnest(named) p, lateral (
                    select * from payhook.needs_attention n
                    where n.payment_id = p.payment_id and n.order_ref is distinct from ref offset 0
                ) n
                where cardinality(bests) = 0
            ) n
            where exists (
                select from payhook.order_accounts(n.provider, n.account) own
                where own.provider = coalesce(only_provider, own.provider)
                    and own.account = coalesce(only_account, own.account))
            order by n.since),
        'doubts', array(
            select json_build_object('provider', o.provider, 'account', o.account, 'direction', o.direction,
                'reason', d.reason, 'payment_id', d.payment_id, 'detail', d.detail, 'overruled', d.overruled)
            from unnest(bests) o, payhook.doubts(o.provider, o.account, ref, o.direction) d limit 1000),
        'notes', array(
            select to_json(n) from (
                select c.cleared_at as at, c.cleared_by as by, 'overruled ' || c.reason as action, c.note
                from payhook.clearances c where c.order_ref = ref
                union all
                select c.corrected_at, c.corrected_by,
                    format('%s event %s', case c.action when 'void' then 'voided' else 'put back' end, c.event_id),
                    c.note
                from payhook.corrections c where c.event_id = any (event_ids)
                union all
                select a.acknowledged_at, a.acknowledged_by, 'acknowledged ' || a.reason, a.note
                from payhook.acknowledgements a
                where coalesce(a.payment_id, a.order_ref, a.event_id::text)
                        = any (array(select payment_id from unnest(named)) || ref)
                    and (a.order_ref = ref or (a.payment_id, a.provider, a.account) in (
                        select payment_id, provider, account from unnest(named)))
                    and not exists (
                        select from payhook.clearances c
                        where (c.order_ref, c.reason, c.evidence) = (a.order_ref, a.reason, a.evidence)
                            and c.note is not distinct from a.note)
            ) n order by n.at limit 1000)
    );
end $$;
CREATE FUNCTION payhook.orders_named(order_ref text) RETURNS SETOF payhook.stored_payments
    LANGUAGE sql STABLE
    AS $_$
    with recursive users as (
        (select p.provider, p.account, p.direction from payhook.stored_payments p
         where p.order_ref = $1 order by 1, 2, 3 limit 1)
        union all
        select following.* from users u, lateral (
            select p.provider, p.account, p.direction from payhook.stored_payments p
            where p.order_ref = $1 and (p.provider, p.account, p.direction) > (u.provider, u.account, u.direction)
            order by 1, 2, 3 limit 1
        ) following
    )
    select best.* from users u, payhook.best_attempt(u.provider, u.account, $1, u.direction) best
    where (best.provider, best.account) = (u.provider, u.account)
$_$;
CREATE FUNCTION payhook.payment_for_fold(p payhook.stored_payments) RETURNS text
    LANGUAGE plpgsql STABLE
    AS $$
begin
    return json_build_object(
        'revision', p.revision, 'ledger', p.ledger, 'outcome', p.outcome, 'order_ref', p.order_ref,
        'direction', p.direction, 'amount', p.amount::text, 'currency', p.currency,
        'asked_amount', p.asked_amount::text, 'asked_currency', p.asked_currency,
        'provider_status', p.provider_status, 'provider_sub_status', p.provider_sub_status, 'method', p.method,
        'error_code', p.error_code, 'error_message', p.error_message
    );
end $$;
CREATE VIEW payhook.payments AS
 SELECT stored_payments.provider,
    stored_payments.account,
    stored_payments.payment_id,
    stored_payments.order_ref,
    stored_payments.direction,
    stored_payments.state,
    stored_payments.outcome,
    stored_payments.provider_status,
    stored_payments.provider_sub_status,
    stored_payments.method,
    stored_payments.error_code,
    stored_payments.error_message,
    stored_payments.amount,
    stored_payments.currency,
    stored_payments.refunded_amount,
    stored_payments.first_seen_at,
    stored_payments.updated_at
   FROM payhook.stored_payments;
CREATE FUNCTION payhook.payments_named(ref text, provider text, account text) RETURNS SETOF payhook.payments
    LANGUAGE sql STABLE
    AS $_$
    with matching as (
        select * from payhook.payments p
        where (p.order_ref = $1 or p.payment_id = $1) and p.provider = coalesce($2, p.provider)
            and p.account = coalesce($3, p.account)
    )
    select * from matching where order_ref = $1 or not exists (select from matching where order_ref = $1)
$_$;
CREATE FUNCTION payhook.provider_name(written text) RETURNS text
    LANGUAGE sql IMMUTABLE
    AS $$
    select replace(lower(written collate "C"), '-', '_')
$$;
CREATE FUNCTION payhook.queue_deliveries(name text) RETURNS void
    LANGUAGE plpgsql
    SET lock_timeout TO '1s'
    AS $$
declare
    through bigint;
begin
    with fresh as (
        select c.position, c.provider, c.account, c.payment_id from payhook.stored_changes c
        where c.position > (select queued_through from payhook.destinations where destination = name)
        order by c.position limit 1000
    ), queued as (
        insert into payhook.stored_deliveries (destination, position, provider, account, payment_id, next_attempt_at)
        select name, f.position, f.provider, f.account, f.payment_id,
            case when f.position = min(f.position) over (partition by f.payment_id, f.provider, f.account) and (
                select (n.provider, n.account, n.destination) = (f.provider, f.account, name)
                from payhook.stored_deliveries n
                where (n.payment_id, n.provider, n.account, n.destination) >= (f.payment_id, f.provider, f.account,
                    name)
                    and n.payment_id <= f.payment_id
                order by n.payment_id, n.provider, n.account, n.destination limit 1
            ) is not true then now() end
        from fresh f
    )
    select max(position) into through from fresh;
    if through is not null then
        update payhook.destinations set queued_through = through where destination = name;
    end if;
end $$;
CREATE FUNCTION payhook.queue_reviews(events payhook.event_row[], payments payhook.payment_row[], steps text[], left_orders payhook.stored_changes[], feed_head bigint) RETURNS void
    LANGUAGE plpgsql
    AS $$
declare
    changes constant payhook.stored_changes[] :=
        left_orders || array(select c from payhook.stored_changes c where c.position > feed_head);
    refs text[];
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select distinct ref, e.provider, e.account,
        case when e.unclear or e.unreadable is not null then 'untold' else 'harmless' end
    from unnest(events) e left join payhook.stored_payments p using (payment_id, provider, account),
        unnest(array[e.order_ref, p.order_ref]) ref
    where ref is not null and (e.unclear or e.unreadable is not null or e.order_ref <> p.order_ref);
    insert into payhook.review_queue (order_ref, cause)
    select distinct i.ref, 'harmless' from payhook.acknowledged_items i
    where i.ref = any (array(
        select unnest(array[e.payment_id, e.order_ref]) from unnest(events) e
        union all
        select unnest(array[t.payment_id, t.order_ref]) from unnest(payments) t
    ));
    refs := array(
        select t.order_ref from unnest(payments) t
        where t.order_ref is not null and (exists (select from payhook.has_history(array[t.order_ref])) or exists (
            select from payhook.may_have_doubt(t.provider, t.account, t.payment_id, t.order_ref, t.outcome, t.concerns)
        ))
        union
        select c.order_ref from unnest(left_orders) c
    );
    insert into payhook.review_queue (order_ref, provider, account, direction, cause, covers)
    select c.*, 'told',
        array(select q.id from payhook.review_queue q where q.order_ref = c.order_ref and q.cause = 'untold')
    from (select distinct order_ref, provider, account, direction from unnest(changes) where order_ref = any (refs)) c
    union all
    select distinct t.order_ref, t.provider, t.account, t.direction,
        case when steps[t.place] = 'reassess' then 'untold' else 'harmless' end, null::bigint[]
    from unnest(payments) t
    where t.order_ref = any (refs) and (t.order_ref, t.provider, t.account, t.direction) not in (
        select order_ref, provider, account, direction from unnest(changes) where order_ref is not null);
    perform payhook.date_orders(refs);
end $$;
CREATE FUNCTION payhook.queue_unreviewed(ids bigint[]) RETURNS boolean
    LANGUAGE plpgsql
    SET jit TO 'off'
    AS $$
declare
    a_day_ago constant timestamptz := now() - interval '24 hours';
    through timestamptz;
    asked payhook.review_queue[];
begin
    if not pg_try_advisory_xact_lock(1885436264, 4) then
        return cardinality(ids) = 0;
    end if;
    select expected_through into through from payhook.review_progress;
    if exists (select from payhook.expected_orders x where x.expected_at > through and x.expected_at < a_day_ago) then
        insert into payhook.review_queue (order_ref, cause)
        select x.order_ref, 'harmless' from payhook.expected_orders x
        where x.expected_at > through and x.expected_at < a_day_ago
            and not payhook.has_events(x.provider, x.account, x.order_ref);
        update payhook.review_progress set expected_through = a_day_ago - interval '1 microsecond';
    end if;
    if cardinality(ids) = 0 then
        return true;
    end if;
    if exists (
        select from pg_stat_activity a, payhook.definitions d
        where a.datname = current_database() and a.xact_start < d.installed_at + interval '1 second'
            and a.query ~ '^select .*payhook[.](write_batch|store_batch|lock_and_read)[(]'
    ) then
        return false;
    end if;
    with taken as (delete from payhook.review_queue q where q.id = any (ids) returning q)
    select array_agg(q) into asked from taken;
    insert into payhook.review_queue (order_ref, cause)
    select refs.order_ref, causes.cause from (
        select p.order_ref from payhook.stored_payments p, payhook.may_have_doubt(
            p.provider, p.account, p.payment_id, p.order_ref, p.outcome, p.concerns::text
        )
        where p.order_ref is not null
        union
        select p.order_ref from payhook.stored_payments p where p.order_ref is not null group by 1
        having count(*) filter (where payhook.is_paid(p.outcome)) > 1
            or count(*) > 1 and (
                min(p.provider || p.account || p.direction) <> max(p.provider || p.account || p.direction)
                or max(p.updated_at)
                    > (array_agg(p.updated_at order by payhook.attempt_rank(p.state) desc, p.payment_id desc))[1]
            )
        union
        select w.order_ref from payhook.watched_orders w
    ) refs, (
        select distinct case when a.cause = 'told' then 'told' else 'untold' end as cause from unnest(asked) a
    ) causes;
    insert into payhook.review_queue (order_ref, cause) select distinct ref, 'harmless' from payhook.acknowledged_items;
    if exists (select from unnest(asked) a where a.cause = 'regrouped') then
        insert into payhook.review_queue (order_ref, cause)
        select p.order_ref, 'regrouped' from payhook.stored_payments p where p.order_ref is not null group by 1
        having min(p.provider || '|' || p.account) <> max(p.provider || '|' || p.account)
            and bool_or(payhook.is_paid(p.outcome))
            and bool_or((p.provider, p.account) in (
                select a.provider, a.account from unnest(asked) a where a.cause = 'regrouped'
            ));
        insert into payhook.review_queue (order_ref, cause)
        select x.order_ref, 'harmless' from payhook.expected_orders x
        where x.expected_at < a_day_ago and not payhook.has_events(x.provider, x.account, x.order_ref);
    end if;
    return true;
end $$;
CREATE FUNCTION payhook.read_batch(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[]) RETURNS TABLE(kind text, place integer, payment text)
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET jit TO 'off'
    AS $$
begin
    perform pg_advisory_xact_lock(unnest(locks));
    return query
    select 'event', w.n::integer, null from unnest(digests) with ordinality w (digest, n),
        lateral (select from payhook.stored_events e where e.digest = w.digest limit 1) e
    union all
    select 'nonce', w.n::integer, null from unnest(nonces) with ordinality w (nonce, n),
        lateral (select from payhook.stored_events e where e.nonce = w.nonce limit 1) e
    union all
    select 'payment', w.ordinality::integer, p.payment from unnest(payments) with ordinality w, lateral (
        select payhook.payment_for_fold(p) as payment from payhook.stored_payments p
        where (p.payment_id, p.provider, p.account) = (w.payment_id, w.provider, w.account) limit 1
    ) p;
end $$;
CREATE FUNCTION payhook.reading_changed() RETURNS trigger
    LANGUAGE plpgsql
    AS $$
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    select distinct ref, new.provider, new.account, case
        when old.unclear or new.unclear or coalesce(old.unreadable, new.unreadable) is not null then 'untold'
        else 'harmless'
    end
    from unnest(array[old.order_ref, new.order_ref] || array(
        select p.order_ref from payhook.stored_payments p
        where p.payment_id in (old.payment_id, new.payment_id) and (p.provider, p.account) = (new.provider, new.account)
    )) ref
    where ref is not null;
    insert into payhook.review_queue (order_ref, cause)
    select distinct i.ref, 'harmless' from payhook.acknowledged_items i
    where i.ref in (old.payment_id, new.payment_id, old.id::text);
    return null;
end $$;
CREATE FUNCTION payhook.reason_name(written text) RETURNS text
    LANGUAGE plpgsql IMMUTABLE
    AS $$
declare
    reasons constant text[] := '{unreadable, unclear_status, conflicting_statuses, paid_twice, refund_without_payment,
        refund_failed, refund_mismatch, amount_mismatch, disputed, stuck, overdue, unexpected, silent, not_created,
        undelivered}';
    reason constant text := lower(written collate "C");
begin
    if (reason = any (reasons)) is not true then
        raise invalid_parameter_value using message = format('%L is not a reason', written),
            hint = format('The reasons are %s.', array_to_string(reasons, ', '));
    end if;
    return reason;
end $$;
CREATE FUNCTION payhook.registration(provider text, account text, order_ref text) RETURNS SETOF payhook.expected_orders
    LANGUAGE sql STABLE
    AS $_$
    select x.* from payhook.order_accounts($1, $2) own
        join payhook.expected_orders x on (x.order_ref, x.provider, x.account) = ($3, own.provider, own.account)
    order by x.renewed_at desc, x.provider desc, x.account desc limit 1
$_$;
CREATE FUNCTION payhook.registration_changed() RETURNS trigger
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
declare
    x constant payhook.expected_orders := case when tg_op = 'DELETE' then old else new end;
    is_repeat constant boolean :=
        tg_op = 'UPDATE' and (old.amount, old.currency) is not distinct from (new.amount, new.currency);
begin
    insert into payhook.review_queue (order_ref, provider, account, cause)
    values (x.order_ref, x.provider, x.account, case
        when is_repeat and not exists (
            select from payhook.shop_peers s where (s.provider, s.account) = (x.provider, x.account)
        ) then 'harmless'
        else 'untold'
    end);
    return null;
end $$;
CREATE FUNCTION payhook.registration_problems(provider text, account text, order_ref text, direction text) RETURNS TABLE(provider text, account text, reason text, payment_id text, detail text, since timestamp with time zone, evidence text)
    LANGUAGE sql STABLE
    AS $_$
    select p.provider, p.account, 'amount_mismatch', p.payment_id,
        format('%s was paid, but %s was expected. Settle the difference.',
            coalesce(nullif(concat_ws(' ', p.amount, p.currency), ''), 'An unknown amount'),
            concat_ws(' ', x.amount, x.currency)),
        p.updated_at, format('%s %s for %s %s', trim_scale(p.amount), p.currency, trim_scale(x.amount), x.currency)
    from payhook.registration($1, $2, $3) x, lateral (
        select p.* from payhook.best_attempts($1, $2, x.order_ref, $4, 100) p where payhook.amount_differs(p, x)
    ) p
    union all
    select p.provider, p.account, 'unexpected', p.payment_id,
        'It is paid, but its order was never registered. If it is yours, call expect_order or clear_order.',
        p.updated_at, concat_ws(' ', trim_scale(p.amount), p.currency)
    from payhook.best_attempts($1, $2, $3, $4, 100) p join payhook.stored_accounts a using (provider, account)
    where payhook.is_paid(p.outcome) and a.expect_all_orders
        and exists (select from payhook.stored_accounts where expect_all_orders)
        and not exists (select from payhook.registration($1, $2, $3))
$_$;
CREATE FUNCTION payhook.rejection_evidence(ids bigint[], account_names text[]) RETURNS TABLE(id bigint, body bytea, signature text, other_signature text, token_hash bytea, path_account text)
    LANGUAGE sql STABLE SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $_$
    select r.id, r.body, r.signature, r.other_signature, r.token_hash,
        case when r.path_account = any ($2) then r.path_account when r.path_account is not null then '' end
    from payhook.rejections r where r.id = any ($1) and r.body is not null
$_$;
CREATE FUNCTION payhook.resend_deliveries(destination text, since timestamp with time zone) RETURNS bigint
    LANGUAGE plpgsql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
declare
    start bigint := payhook.cursor_at(since);
    changes bigint;
begin
    if not exists (select from payhook.destinations d where d.destination = resend_deliveries.destination) then
        raise invalid_parameter_value using message = format('there is no destination named %L', destination),
            hint = (
                select coalesce('The destinations are ' || string_agg(d.destination, ', '
                    order by d.destination) || '.',
                    'Configure a [forward] section, and start payhook with it.')
                from payhook.destinations d
            );
    end if;
    if since is null then
        raise invalid_parameter_value using message = 'since is NULL',
            hint = 'Give a time, or ''-infinity'' to send every change again.';
    end if;
    select count(*) into changes from payhook.stored_changes c where c.position > start;
    if changes > 0 then
        insert into payhook.delivery_requests (destination, kind, after_position)
        values (resend_deliveries.destination, 'resend', start);
    end if;
    return changes;
end $$;
CREATE FUNCTION payhook.retry_deliveries(destination text DEFAULT NULL::text) RETURNS integer
    LANGUAGE sql SECURITY DEFINER
    SET search_path TO 'pg_catalog', 'pg_temp'
    AS $$
    with waiting as (
        select d.destination, count(*) as changes from payhook.stored_deliveries d
        where d.destination = coalesce(retry_deliveries.destination, d.destination)
            and d.next_attempt_at > now() and not d.leased
        group by d.destination
    ), requested as (
        insert into payhook.delivery_requests (destination, kind) select w.destination, 'retry' from waiting w
    )
    select coalesce(sum(changes), 0)::integer from waiting
$$;
CREATE FUNCTION payhook.review_acknowledged(refs text[]) RETURNS text[]
    LANGUAGE plpgsql
    AS $_$
declare
    item record;
    is_hidden boolean;
    is_held boolean;
    held_refs text[] := '{}';
begin
    for item in
        select i.provider, i.account, i.payment_id, i.event_id, array_agg(i.ref) as refs, array_agg(i.id) as ids
        from payhook.acknowledged_items i where i.ref = any ($1) group by 1, 2, 3, 4
    loop
        select coalesce(bool_and(n.is_due and item.refs <@ array[n.order_ref, n.payment_id, n.event_id::text]
            and payhook.is_hidden(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence)
        ), false) into is_hidden from (
            select * from payhook.item_problems n where n.event_id = item.event_id
            union all
            select * from payhook.item_problems n
            where (n.payment_id, n.provider, n.account) = (item.payment_id, item.provider, item.account)
                and n.event_id is null and item.event_id is null
        ) n;
        if item.event_id is null then
            with due as (
                select from payhook.stored_payments p
                where (p.payment_id, p.provider, p.account) = (item.payment_id, item.provider, item.account)
                    and p.is_acknowledged <> is_hidden
            ), marked as (
                update payhook.stored_payments p set is_acknowledged = is_hidden
                where (p.payment_id, p.provider, p.account) = (
                    select p.payment_id, p.provider, p.account from due, payhook.stored_payments p
                    where (p.payment_id, p.provider, p.account) = (item.payment_id, item.provider, item.account)
                    for no key update of p skip locked)
                returning true
            )
            select exists (select from due) and not exists (select from marked) into is_held;
        else
            with due as (
                select from payhook.stored_events e where e.id = item.event_id and e.is_acknowledged <> is_hidden
            ), marked as (
                update payhook.stored_events e set is_acknowledged = is_hidden
                where e.id = (
                    select e.id from due, payhook.stored_events e where e.id = item.event_id
                    for no key update of e skip locked)
                returning true
            )
            select exists (select from due) and not exists (select from marked) into is_held;
        end if;
        if is_held then
            held_refs := held_refs || item.refs;
        elsif not is_hidden then
            delete from payhook.acknowledged_items i where i.id = any (item.ids);
        end if;
    end loop;
    return held_refs;
end $_$;
CREATE FUNCTION payhook.review_order(ref text) RETURNS payhook.stored_changes[]
    LANGUAGE plpgsql
    AS $$
declare
    were_exceptions constant text[] :=
        coalesce((select w.exceptions from payhook.watched_orders w where w.order_ref = ref), '{}');
    are_exceptions text[] := '{}';
    changes payhook.stored_changes[] := '{}';
    to_tell payhook.payment_key[] := '{}';
    o payhook.stored_payments;
    is_paid boolean;
    is_exception boolean;
    name text;
    causes record;
    locked integer;
begin
    for o in select * from payhook.orders_named(ref) loop
        name := concat_ws('|', o.provider, o.account, o.direction);
        is_paid := payhook.is_paid(o.state);
        is_exception := is_paid
            and payhook.has_no_open_doubt(o.provider, o.account, ref, o.direction) <> (o.state = 'succeeded');
        if is_exception then
            are_exceptions := are_exceptions || name;
        end if;
        with own as (
            select * from payhook.review_queue q
            where q.order_ref = ref and coalesce(q.direction = o.direction, true)
                and (q.provider is null
                    or (q.provider, q.account) in (select * from payhook.order_accounts(o.provider, o.account)))
        )
        select bool_or(cause = 'regrouped') as regrouped, bool_or(cause = 'told') as told,
            count(distinct transaction_id) filter (
                where cause = 'untold' and id <> all (array(select unnest(covers) from own))
            ) as untold
        into causes from own;
        if causes.regrouped or is_paid and causes.untold > 0
            and (causes.told or causes.untold > 1 or is_exception <> (name = any (were_exceptions)))
        then
            to_tell := to_tell || (o.provider, o.account, o.payment_id)::payhook.payment_key;
        end if;
    end loop;
    if cardinality(to_tell) > 0 then
        perform from unnest(to_tell) k join payhook.stored_payments p using (payment_id, provider, account)
        for no key update of p skip locked;
        get diagnostics locked = row_count;
        if locked < cardinality(to_tell) then
            return null;
        end if;
        with told as (
            update payhook.stored_payments p set version = p.version + 1
            from unnest(to_tell) k where (p.payment_id, p.provider, p.account) = (k.payment_id, k.provider, k.account)
            returning (0, null, p.version, p.state, p.state, p.provider, p.account, p.payment_id, p.order_ref,
                p.direction, p.amount, p.currency, p.refunded_amount)::payhook.stored_changes as change
        )
        select array_agg(change) into changes from told;
    end if;
    if exists (select from payhook.clearances c where c.order_ref = ref and c.lapsed_at is null) then
        update payhook.clearances c set lapsed_at = now()
        where c.order_ref = ref and c.lapsed_at is null and not exists (
            select from unnest('{payin, payout}'::text[]) way, payhook.doubts(c.provider, c.account, ref, way) d
            where (d.provider, d.account, d.reason, d.evidence, d.payment_id, d.event_id)
                is not distinct from (c.provider, c.account, c.reason, c.evidence, c.payment_id, c.event_id)
        );
    end if;
    delete from payhook.order_problems n where n.order_ref = ref;
    insert into payhook.order_problems (order_ref, provider, account, reason, payment_id, detail, since, evidence)
    select ref, * from payhook.order_problems_now(ref);
    if (select plain from payhook.is_plain(ref) plain) then
        delete from payhook.watched_orders w where w.order_ref = ref;
    else
        insert into payhook.watched_orders as w values (ref, are_exceptions)
        on conflict on constraint watched_orders_key
        do update set exceptions = are_exceptions where w.exceptions <> are_exceptions;
    end if;
    return changes;
end $$;
CREATE FUNCTION payhook.review_orders(ids bigint[], OUT reviewed bigint, OUT failure text) RETURNS record
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
declare
    give_up_at constant timestamptz := clock_timestamp() + interval '100 milliseconds';
    held_refs text[];
    due record;
    done bigint[];
    found_changes payhook.stored_changes[];
    changes payhook.stored_changes[] := '{}';
begin
    reviewed := 0;
    if not pg_try_advisory_xact_lock(1885436264, 3)
        or exists (select from payhook.review_queue where order_ref is null)
    then
        return;
    end if;
    perform payhook.date_orders(array(
        select distinct q.order_ref from payhook.review_queue q where q.id = any (ids) and (
            q.cause = 'regrouped'
            or (select true from payhook.stored_payments p where p.order_ref = q.order_ref offset 1 limit 1)
        )
    ));
    held_refs := payhook.review_acknowledged(array(
        select distinct q.order_ref from payhook.review_queue q where q.id = any (ids)
    ));
    if cardinality(held_refs) > 0 then
        ids := array(select q.id from payhook.review_queue q where q.id = any (ids) and q.order_ref <> all (held_refs));
    end if;
    delete from payhook.review_queue q
    where q.id = any (ids) and q.cause <> 'regrouped'
        and not exists (
            select from payhook.review_queue other where other.order_ref = q.order_ref and other.id <> q.id offset 0
        )
        and not exists (select from payhook.watched_orders w where w.order_ref = q.order_ref offset 0)
        and (select plain from payhook.is_plain(q.order_ref) plain);
    get diagnostics reviewed = row_count;
    for due in
        select q.order_ref, array_agg(q.id) as ids from payhook.review_queue q
        where q.id = any (ids) group by 1 order by min(q.id)
    loop
        begin
            found_changes := payhook.review_order(due.order_ref);
        exception when data_exception or integrity_constraint_violation or lock_not_available then
            found_changes := null;
            failure := sqlerrm;
        end;
        if found_changes is not null then
            changes := changes || found_changes;
            done := done || due.ids;
        end if;
        exit when done is not null and clock_timestamp() > give_up_at;
    end loop;
    delete from payhook.review_queue q where q.id = any (done);
    reviewed := reviewed + coalesce(cardinality(done), 0);
    if cardinality(changes) > 0 then
        perform payhook.append_changes(changes);
    end if;
end $$;
CREATE FUNCTION payhook.rewind_deliveries(name text) RETURNS boolean
    LANGUAGE plpgsql
    SET lock_timeout TO '1s'
    AS $$
declare
    batch constant integer := 10000;
    request payhook.delivery_requests;
    removed integer;
    oldest bigint;
begin
    select * into request from payhook.delivery_requests r
    where r.destination = name and r.kind = 'resend' order by r.after_position limit 1 for update skip locked;
    if not found then
        return false;
    end if;
    begin
        with gone as (
            delete from payhook.stored_deliveries d
            where d.destination = name and d.position = any (array(
                select q.position from payhook.stored_deliveries q
                where q.position > request.after_position and q.destination = name
                order by q.position desc limit batch for update nowait
            ))
            returning d.position
        )
        select count(*), min(position) into removed, oldest from gone;
    exception when lock_not_available then
        return false;
    end;
    update payhook.destinations t
    set resent_at = now(), resent_through = greatest(t.resent_through, t.queued_through),
        queued_through = least(t.queued_through, case when removed = batch then oldest - 1
            else request.after_position end)
    where t.destination = name;
    if removed < batch then
        delete from payhook.delivery_requests r where r.id = request.id;
    end if;
    return removed = batch;
end $$;
CREATE FUNCTION payhook.save_accounts(settings jsonb, overwrite boolean) RETURNS boolean
    LANGUAGE plpgsql
    AS $$
declare
    wanted payhook.stored_accounts;
    saved payhook.stored_accounts;
    asked boolean := false;
begin
    for wanted in
        select * from jsonb_populate_recordset(null::payhook.stored_accounts, settings) order by provider, account
    loop
        select * into saved from payhook.stored_accounts a
        where (a.provider, a.account) = (wanted.provider, wanted.account);
        continue when found and (not overwrite or saved is not distinct from wanted);
        insert into payhook.stored_accounts select wanted.* on conflict on constraint accounts_key
        do update set shop = wanted.shop, expect_all_orders = wanted.expect_all_orders,
            quiet_after = wanted.quiet_after;
        insert into payhook.review_queue (provider, account, cause)
        select wanted.provider, wanted.account,
            case when wanted.shop is distinct from saved.shop then 'regrouped' else 'untold' end
        where (wanted.shop, wanted.expect_all_orders)
            is distinct from (saved.shop, coalesce(saved.expect_all_orders, false));
        asked := asked or found;
    end loop;
    return asked;
end $$;
CREATE FUNCTION payhook.seen_so_far(provider text, account text, order_ref text, payment_id text, OUT events bigint, OUT registered_at timestamp with time zone, OUT is_for_payment_alone boolean) RETURNS record
    LANGUAGE plpgsql STABLE
    AS $_$
declare
    most constant bigint := 200;
begin
    events := payhook.count_events_up_to(most + 1, $1, $2, $3, $4);
    is_for_payment_alone := events > most;
    if is_for_payment_alone then
        events := (select count(*) from payhook.stored_events e where (e.payment_id, e.provider, e.account) = ($4, $1, $2));
    else
        registered_at := (select x.renewed_at from payhook.registration($1, $2, $3) x);
    end if;
end $_$;
CREATE FUNCTION payhook.settle_deliveries(name text, delivered bigint[], failed bigint[], errors text[], retry_after_s double precision[]) RETURNS void
    LANGUAGE plpgsql
    AS $$
begin
    if cardinality(delivered) > 0 then
        with taken as materialized (
            select d.position, (
                select case when (n.payment_id, n.provider, n.account, n.destination)
                    = (d.payment_id, d.provider, d.account, d.destination) then n.position end
                from payhook.stored_deliveries n
                where (n.payment_id, n.provider, n.account, n.destination, n.position)
                    > (d.payment_id, d.provider, d.account, d.destination, d.position)
                    and n.payment_id <= d.payment_id
                order by n.payment_id, n.provider, n.account, n.destination, n.position limit 1
            ) as successor
            from payhook.stored_deliveries d
            where d.position = any (delivered) and d.destination = name and d.leased
            for update of d skip locked
        ), promoted as (
            update payhook.stored_deliveries d set next_attempt_at = now()
            where d.destination = name and d.position = any (array(
                select n.position from payhook.stored_deliveries n
                where n.position = any (array(select successor from taken)) and n.destination = name
                for update skip locked
            ))
            returning d.position
        )
        delete from payhook.stored_deliveries d
        where d.destination = name and d.position = any (array(
            select position from taken where successor is null or successor = any (array(select position from promoted))
        ));
    end if;
    if cardinality(failed) > 0 then
        update payhook.stored_deliveries d
        set attempts = least(d.attempts, 1000000) + 1, leased = false, last_error = f.error,
            not_before = now() + f.wait_s * interval '1 second',
            next_attempt_at = now() + interval '1 second' * greatest(
                least(1.5 * power(2, least(d.attempts, 12)), 3600) * (1 - random() / 3),
                least(coalesce(f.wait_s, 0) * (1 + random() / 10), 3600)
            )
        from unnest(failed, errors, retry_after_s) f (position, error, wait_s)
        where (d.position, d.destination) = (f.position, name) and exists (
            select from payhook.stored_deliveries own
            where (own.position, own.destination) = (f.position, name) and own.leased
            for update skip locked
        );
    end if;
end $$;
CREATE FUNCTION payhook.step_for(n payhook.payment_row) RETURNS text
    LANGUAGE plpgsql
    AS $$
declare
    step text;
    may_be_held boolean;
begin
    select o.xmax <> 0, case
        when o.order_ref is not null and (o.order_ref, o.direction) is distinct from (n.order_ref, n.direction)
            then 'leave'
        when (o.state, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
            (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction) then 'move'
        when (o.outcome, o.concerns, o.asked_amount::text, o.asked_currency)
            is distinct from (n.outcome, n.concerns::jsonb, n.asked_amount, n.asked_currency) then 'reassess'
        when (o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message) is distinct from
            (n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message) then 'reword'
        when (o.ledger, o.amount::text) is distinct from (n.ledger, n.amount) then 'learn'
        else 'keep'
    end into may_be_held, step
    from payhook.stored_payments o where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account);
    if may_be_held and step <> 'keep' then
        perform from payhook.stored_payments o
        where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account)
        for no key update skip locked;
        return case when found then step else 'held' end;
    end if;
    return step;
end $$;
CREATE FUNCTION payhook.store_batch(locks bigint[], digests uuid[], nonces uuid[], keys payhook.payment_key[], revisions bigint, events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[]) RETURNS SETOF payhook.known
    LANGUAGE plpgsql
    AS $$
declare
    known payhook.known[];
    actual bigint;
begin
    select array_agg(k), coalesce(sum(k.revision), 0) into known, actual
    from payhook.lock_and_read(locks, digests, nonces, keys) k;
    if actual = revisions then
        perform payhook.write_batch(events, payments, refunds);
        return next ('written', 0, 0, null, null)::payhook.known;
    else
        return query select * from unnest(known);
    end if;
end $$;
CREATE FUNCTION payhook.store_events(locks bigint[], digests uuid[], nonces uuid[], events payhook.event_row[], payments payhook.payment_row[], refunds payhook.refund_row[], is_odd boolean) RETURNS TABLE(kind text, place integer, payment text)
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
declare
    repeats integer[];
    unwritten integer[] := '{}';
    steps text[];
    row_ids tid[];
    states payhook.order_state[];
    versions integer[];
    refs text[];
    has_concerns boolean;
    left_orders payhook.stored_changes[];
    leaving record;
    head bigint;
    to_update integer;
    updated integer;
begin
    if current_setting('synchronous_commit') = 'off' then
        set local synchronous_commit = on;
    end if;
    if cardinality(events) + cardinality(payments) = 0 then
        perform payhook.check_writable(), setval('payhook.probe', 1);
        return;
    end if;
    perform pg_advisory_xact_lock(unnest(locks));
    kind := 'event';
    repeats := array(select array_position(digests, e.digest) from payhook.stored_events e where e.digest = any (digests));
    foreach place in array repeats loop
        unwritten := unwritten || (events[place]).payment_place;
        return next;
    end loop;
    if cardinality(nonces) > 0 then
        kind := 'nonce';
        for place in select array_position(nonces, e.nonce) from payhook.stored_events e where e.nonce = any (nonces) loop
            repeats := repeats || place;
            unwritten := unwritten || (events[place]).payment_place;
            return next;
        end loop;
    end if;
    unwritten := array_remove(unwritten, 0);
    select array_agg(step), array_agg(case when step not in ('skip', 'stale', 'held', 'keep') then ctid end),
        array_agg(state), array_agg(version),
        array_agg(order_ref) filter (where order_ref is not null and step not in ('skip', 'stale', 'held')),
        bool_or(concerns is not null and step not in ('skip', 'stale', 'held'))
    into steps, row_ids, states, versions, refs, has_concerns from (
        select o.ctid, o.state, o.version, n.order_ref, n.concerns, case
            when n.place = any (unwritten) then 'skip'
            when o.state is null then 'open'
            when o.revision = n.revision then payhook.step_for(payments[n.place])
            when n.revision = 0 and o.xmax = 0 and o.state in ('pending', 'processing', 'authorized')
                and o.ledger is null and n.ledger is null and n.outcome > o.state
                and o.order_ref is not distinct from n.order_ref and o.direction is not distinct from n.direction
                and (o.amount is null or n.amount is not null) and (o.method is null or n.method is not null)
                and (o.asked_amount is null or n.asked_amount is not null) then 'move'
            else 'stale'
        end as step
        from unnest(payments) n left join lateral (
            select o.ctid, o.xmax, o.* from payhook.stored_payments o
            where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account) offset 0
        ) o on true
    ) judged;
    if steps && '{stale, held, leave}' then
        foreach place in array array_positions(steps, 'stale') || array_positions(steps, 'held') loop
            kind := case steps[place] when 'held' then 'held' else 'payment' end;
            select payhook.payment_for_fold(o) into payment from payhook.stored_payments o, unnest(payments[place:place]) n
            where (o.payment_id, o.provider, o.account) = (n.payment_id, n.provider, n.account);
            unwritten := unwritten || place;
            return next;
        end loop;
        foreach place in array array_positions(steps, 'leave') loop
            leaving := payhook.leave_order(payments[place]);
            left_orders := left_orders || leaving.change;
            row_ids[place] := leaving.row_id;
            versions[place] := (leaving.change).version;
            steps[place] := case when (payments[place]).order_ref is null then 'reword' else 'move' end;
        end loop;
    end if;
    insert into payhook.stored_events (received_at, digest, nonce, unclear, provider, account, payment_id,
        order_ref, provider_status, source, source_ip, unreadable, facts, body)
    select timestamptz 'epoch' + received_us * interval '1 microsecond', digest, nonce, unclear, provider, account,
        payment_id, order_ref, provider_status, source, source_ip, unreadable, facts, body
    from unnest(events) e where e.place <> all (repeats) and e.payment_place <> all (unwritten);
    if not found and cardinality(events) > 0 then
        perform setval('payhook.probe', 1) where cardinality(repeats) > 0;
        return;
    end if;
    if cardinality(refunds) > 0 then
        insert into payhook.refunds
        select provider, account, payment_id, refund_id, state, amount::numeric, currency
        from unnest(refunds) where payment_place <> all (unwritten)
        on conflict on constraint refunds_key
        do update set state = excluded.state, amount = excluded.amount, currency = excluded.currency;
    end if;
    to_update := cardinality(array_remove(row_ids, null));
    if to_update > 0 then
        update payhook.stored_payments p set
            updated_at = case when steps[n.place] = 'learn' then p.updated_at else clock_timestamp() end,
            state_since = case when p.state = n.state then p.state_since else clock_timestamp() end,
            revision = p.revision + 1, version = p.version + (steps[n.place] = 'move')::integer,
            state = n.state, outcome = n.outcome, order_ref = n.order_ref, direction = n.direction,
            amount = n.amount::numeric, currency = n.currency, refunded_amount = n.refunded_amount::numeric,
            asked_amount = n.asked_amount::numeric, asked_currency = n.asked_currency, concerns = n.concerns::jsonb,
            provider_status = n.provider_status, provider_sub_status = n.provider_sub_status, method = n.method,
            error_code = n.error_code, error_message = n.error_message, ledger = n.ledger
        from unnest(payments) n where p.ctid = row_ids[n.place] and p.version = versions[n.place];
        get diagnostics updated = row_count;
        if updated < to_update then
            raise serialization_failure using message = 'a payment''s row changed while its batch was being written';
        end if;
    end if;
    if 'open' = any (steps) then
        insert into payhook.stored_payments (
            first_seen_at, updated_at, state_since, revision, version, state, outcome,
            provider, account, payment_id, order_ref, direction, amount, currency,
            refunded_amount, asked_amount, asked_currency, concerns,
            provider_status, provider_sub_status, method, error_code, error_message, ledger
        )
        select now(), now(), now(), 1, 1, state, outcome,
            provider, account, payment_id, order_ref, direction, amount::numeric, currency,
            refunded_amount::numeric, asked_amount::numeric, asked_currency, concerns::jsonb,
            provider_status, provider_sub_status, method, error_code, error_message, ledger
        from unnest(payments) n where steps[n.place] = 'open';
    end if;
    if left_orders is not null then
        perform payhook.append_changes(left_orders);
    end if;
    head := payhook.claim_positions(cardinality(payments));
    insert into payhook.stored_changes
    select head + n.place, statement_timestamp(), coalesce(versions[n.place], 0) + 1, states[n.place], state,
        provider, account, payment_id, order_ref, direction, amount::numeric, currency, refunded_amount::numeric
    from unnest(payments) n where steps[n.place] in ('open', 'move');
    get diagnostics place = row_count;
    if is_odd or has_concerns or left_orders is not null or payhook.batch_needs_review(payments, refs) then
        perform payhook.queue_reviews(
            array(select e from unnest(events) e
                where e.place <> all (repeats) and e.payment_place <> all (unwritten)),
            array(select n from unnest(payments) n where n.place <> all (unwritten)), steps, left_orders, head);
    end if;
    kind := 'changes';
    place := place + coalesce(cardinality(left_orders), 0);
    payment := null;
    return next;
end $$;
CREATE FUNCTION payhook.take_turn(name text, delivered bigint[], failed bigint[], errors text[], wanted integer, lease interval) RETURNS SETOF bigint
    LANGUAGE sql
    AS $$
    select unnest(payhook.delivery_turn(name, delivered, failed, errors, '{}', '{}', wanted, wanted, false, lease))
$$;
CREATE FUNCTION payhook.update_payments(payments payhook.new_payment[]) RETURNS payhook.stored_changes[]
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
declare
    changes payhook.stored_changes[];
begin
    with compared as (
        select n.*, o.state as from_state,
            (o.state::text, o.amount, o.currency, o.refunded_amount, o.order_ref, o.direction) is distinct from
            (n.state, n.amount::numeric, n.currency, n.refunded_amount::numeric, n.order_ref, n.direction) as moved,
            (o.outcome::text, o.provider_status, o.provider_sub_status, o.method, o.error_code, o.error_message, o.concerns)
            is distinct from
            (n.outcome, n.provider_status, n.provider_sub_status, n.method, n.error_code, n.error_message, n.concerns::jsonb)
            as reworded,
            (o.ledger, o.amount::text, o.asked_amount::text, o.asked_currency) is distinct from
            (n.ledger, n.amount, n.asked_amount, n.asked_currency) as learned
        from unnest(payments) n join payhook.stored_payments o using (payment_id, provider, account)
        where not n.is_new
    ), written as (
        update payhook.stored_payments p set
            updated_at = case when n.moved or n.reworded then clock_timestamp() else p.updated_at end,
            state_since = case when p.state::text = n.state then p.state_since else clock_timestamp() end,
            revision = p.revision + 1, version = p.version + n.moved::integer,
            state = n.state::payhook.order_state, outcome = n.outcome::payhook.order_state,
            order_ref = n.order_ref, direction = n.direction, amount = n.amount::numeric, currency = n.currency,
            refunded_amount = n.refunded_amount::numeric, asked_amount = n.asked_amount::numeric,
            asked_currency = n.asked_currency, concerns = n.concerns::jsonb, provider_status = n.provider_status,
            provider_sub_status = n.provider_sub_status, method = n.method, error_code = n.error_code,
            error_message = n.error_message, ledger = n.ledger
        from compared n
        where (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account)
            and (n.moved or n.reworded or n.learned)
        returning n.moved, (0, null, p.version, n.from_state, p.state, p.provider, p.account, p.payment_id,
            p.order_ref, p.direction, p.amount, p.currency, p.refunded_amount)::payhook.stored_changes as change
    )
    select array_agg(change) into changes from written where moved;
    return changes;
end $$;
CREATE FUNCTION payhook.write_batch(events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[], guess_locks bigint[] DEFAULT NULL::bigint[]) RETURNS integer
    LANGUAGE plpgsql
    SET plan_cache_mode TO 'force_generic_plan'
    SET enable_seqscan TO 'off'
    SET enable_bitmapscan TO 'off'
    SET enable_hashjoin TO 'off'
    SET enable_mergejoin TO 'off'
    SET jit TO 'off'
    AS $$
declare
    is_replay constant boolean := cardinality(events) = 0;
    revisions bigint[];
    refused text;
    changes integer;
    is_partial boolean;
begin
    if is_replay and cardinality(payments) = 0 then
        return 0;
    end if;
    select array_agg(coalesce(p.revision, 0) order by n.ordinality), min(p.payment_id) filter (
        where p.ledger like '%"chargebacks":%' or is_replay and exists (
            select from payhook.stored_events e
            where (e.payment_id, e.provider, e.account) = (p.payment_id, p.provider, p.account)
                and e.voided_at is not null
        ))
    into revisions, refused
    from unnest(payments) with ordinality n left join payhook.stored_payments p
        on (p.payment_id, p.provider, p.account) = (n.payment_id, n.provider, n.account) and not n.is_new;
    if refused is not null then
        raise exception 'the payment % has a chargeback or a void event that this release of payhook cannot read: use a newer one',
            quote_literal(refused);
    end if;
    perform from unnest(payments) n join payhook.stored_payments p using (payment_id, provider, account)
    where not n.is_new for no key update of p;
    select coalesce(max(place) filter (where kind = 'changes'), 0), bool_or(kind <> 'changes') into changes, is_partial
    from payhook.store_events(
        guess_locks, array(select digest from unnest(events)), array(select nonce from unnest(events)),
        array(
            select (ordinality, 0, received_us, digest, nonce, unclear, provider, account, payment_id, order_ref,
                provider_status, source, source_ip, unreadable, facts, body)::payhook.event_row
            from unnest(events) with ordinality),
        array(
            select (ordinality, revisions[ordinality], state, outcome, provider, account, payment_id, order_ref,
                direction, ledger, concerns, amount, currency, refunded_amount, asked_amount, method, asked_currency,
                provider_status, provider_sub_status, error_code, error_message)::payhook.payment_row
            from unnest(payments) with ordinality),
        array(
            select (0, state, provider, account, payment_id, refund_id, amount, currency)::payhook.refund_row
            from unnest(refunds)),
        true
    );
    if is_partial then
        raise unique_violation using message = 'stored rows changed while they were locked';
    end if;
    insert into payhook.repair_queue (provider, account, payment_id, event_id)
    select e.provider, e.account, case when e.facts is not null then e.payment_id end, case when e.facts is null
        then e.id end
    from unnest(events) n join payhook.stored_events e using (digest)
    union
    select p.provider, p.account, p.payment_id, null
    from unnest(payments) with ordinality n join payhook.stored_payments p using (payment_id, provider, account)
    where p.revision <> revisions[n.ordinality];
    return changes;
exception when unique_violation then
    if guess_locks is null then
        raise;
    end if;
    return null;
end $$;
CREATE TABLE payhook.account_activity (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    first_started_at timestamp with time zone NOT NULL,
    last_webhook_at timestamp with time zone,
    is_backfilled boolean DEFAULT false NOT NULL
);
CREATE TABLE payhook.stored_accounts (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    shop text COLLATE pg_catalog."C",
    expect_all_orders boolean NOT NULL,
    quiet_after interval
);
CREATE VIEW payhook.accounts AS
 SELECT a.provider,
    a.account,
    a.shop,
    heard.last_webhook_at,
    a.expect_all_orders,
    a.quiet_after,
    heard.first_started_at
   FROM (payhook.stored_accounts a
     LEFT JOIN payhook.account_activity heard USING (provider, account));
CREATE TABLE payhook.acknowledged_items (
    id bigint NOT NULL,
    ref text NOT NULL COLLATE pg_catalog."C",
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    event_id bigint
);
ALTER TABLE payhook.acknowledged_items ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.acknowledged_items_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.acknowledgements (
    id bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    reason text NOT NULL,
    order_ref text COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    event_id bigint,
    events_seen bigint NOT NULL,
    acknowledged_by text NOT NULL,
    acknowledged_at timestamp with time zone DEFAULT now() NOT NULL,
    note text,
    evidence text,
    registration_seen timestamp with time zone,
    is_for_payment_alone boolean DEFAULT false NOT NULL
);
ALTER TABLE payhook.acknowledgements ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.acknowledgements_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.amount_rules (
    provider text NOT NULL COLLATE pg_catalog."C",
    direction text NOT NULL COLLATE pg_catalog."C",
    least_share numeric NOT NULL,
    most_share numeric
);
CREATE TABLE payhook.review_queue (
    id bigint NOT NULL,
    order_ref text COLLATE pg_catalog."C",
    provider text COLLATE pg_catalog."C",
    account text COLLATE pg_catalog."C",
    direction text COLLATE pg_catalog."C",
    cause text NOT NULL,
    covers bigint[],
    transaction_id xid8 DEFAULT pg_current_xact_id() NOT NULL,
    queued_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL
);
CREATE TABLE payhook.watched_orders (
    order_ref text NOT NULL COLLATE pg_catalog."C",
    exceptions text[] NOT NULL
);
CREATE VIEW payhook.attempts AS
 SELECT p.provider,
    p.account,
    p.order_ref,
    p.direction,
    p.payment_id,
    p.state,
    p.amount,
    p.currency,
    p.refunded_amount,
    GREATEST(p.updated_at, p.order_updated_at) AS updated_at,
        CASE
            WHEN (NOT payhook.is_paid(p.state)) THEN false
            WHEN ((EXISTS ( SELECT
               FROM payhook.review_queue q
              WHERE (q.order_ref = p.order_ref)
             OFFSET 0)) OR (EXISTS ( SELECT
               FROM payhook.review_queue q
              WHERE (q.order_ref IS NULL)))) THEN payhook.has_no_open_doubt(p.provider, p.account, p.order_ref, p.direction)
            ELSE ((p.state = 'succeeded'::payhook.order_state) <> (EXISTS ( SELECT
               FROM payhook.watched_orders w
              WHERE ((w.order_ref = p.order_ref) AND (concat_ws('|'::text, p.provider, p.account, p.direction) = ANY (w.exceptions)))
             OFFSET 0)))
        END AS cleared
   FROM payhook.stored_payments p;
CREATE VIEW payhook.shop_peers AS
 SELECT own.provider,
    own.account,
    peer.provider AS peer_provider,
    peer.account AS peer_account
   FROM (payhook.stored_accounts own
     JOIN payhook.stored_accounts peer USING (shop))
  WHERE ((peer.provider <> own.provider) OR (peer.account <> own.account));
CREATE VIEW payhook.changes AS
 SELECT c."position",
    lpad((c."position")::text, 19, '0'::text) AS cursor,
    c.provider,
    c.account,
    c.payment_id,
    c.order_ref,
    c.direction,
    c.from_state,
    c.to_state,
    c.amount,
    c.currency,
    c.refunded_amount,
    c.version,
    c.changed_at,
    best.state AS order_state,
        CASE
            WHEN (c.order_ref IS NOT NULL) THEN COALESCE(best.cleared, false)
            ELSE NULL::boolean
        END AS cleared
   FROM (payhook.stored_changes c
     LEFT JOIN LATERAL ( SELECT a.state,
            a.cleared
           FROM ( SELECT c.provider,
                    c.account
                UNION ALL
                 SELECT s.peer_provider,
                    s.peer_account
                   FROM payhook.shop_peers s
                  WHERE ((s.provider = c.provider) AND (s.account = c.account))) own,
            LATERAL ( SELECT a_1.state,
                    a_1.cleared,
                    a_1.payment_id
                   FROM payhook.attempts a_1
                  WHERE ((a_1.order_ref = c.order_ref) AND (a_1.provider = own.provider) AND (a_1.account = own.account) AND (a_1.direction = c.direction))
                  ORDER BY (payhook.attempt_rank(a_1.state)) DESC, a_1.payment_id DESC
                 LIMIT 1) a
          ORDER BY (payhook.attempt_rank(a.state)) DESC, a.payment_id DESC, own.provider DESC, own.account DESC
         LIMIT 1) best ON (true));
CREATE TABLE payhook.clearances (
    id bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    order_ref text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    event_id bigint,
    reason text NOT NULL,
    evidence text NOT NULL,
    cleared_by text NOT NULL,
    cleared_at timestamp with time zone DEFAULT now() NOT NULL,
    note text,
    lapsed_at timestamp with time zone
);
ALTER TABLE payhook.clearances ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.clearances_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.corrections (
    id bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    event_id bigint NOT NULL,
    action text NOT NULL,
    corrected_by text NOT NULL,
    corrected_at timestamp with time zone DEFAULT now() NOT NULL,
    note text NOT NULL
);
ALTER TABLE payhook.corrections ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.corrections_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.definitions (
    only_row boolean DEFAULT true NOT NULL,
    version integer NOT NULL,
    checksum bytea NOT NULL,
    installed_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    CONSTRAINT definitions_only_row_check CHECK (only_row)
);
CREATE TABLE payhook.destinations (
    destination text NOT NULL COLLATE pg_catalog."C",
    queued_through bigint NOT NULL,
    created_at timestamp with time zone DEFAULT now() NOT NULL,
    resent_at timestamp with time zone,
    resent_through bigint
)
WITH (autovacuum_analyze_threshold='0');
CREATE TABLE payhook.stored_deliveries (
    destination text NOT NULL COLLATE pg_catalog."C",
    "position" bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text NOT NULL COLLATE pg_catalog."C",
    attempts integer DEFAULT 0 NOT NULL,
    next_attempt_at timestamp with time zone,
    leased boolean DEFAULT false NOT NULL,
    last_error text,
    not_before timestamp with time zone,
    hurried_at timestamp with time zone
);
CREATE VIEW payhook.deliveries AS
 SELECT d.destination,
    c.provider,
    c.account,
    d.payment_id,
    c.order_ref,
    c.version,
    c.changed_at,
    d.attempts,
    d.next_attempt_at,
    d.last_error,
        CASE
            WHEN (c."position" <= t.resent_through) THEN t.resent_at
            ELSE c.changed_at
        END AS waiting_since
   FROM ((payhook.stored_deliveries d
     JOIN payhook.stored_changes c USING ("position"))
     JOIN payhook.destinations t USING (destination))
UNION ALL
 SELECT d.destination,
    c.provider,
    c.account,
    c.payment_id,
    c.order_ref,
    c.version,
    c.changed_at,
    0 AS attempts,
    NULL::timestamp with time zone AS next_attempt_at,
    NULL::text AS last_error,
        CASE
            WHEN (c."position" <= d.resent_through) THEN d.resent_at
            ELSE c.changed_at
        END AS waiting_since
   FROM payhook.destinations d,
    LATERAL ( SELECT c_1."position",
            c_1.changed_at,
            c_1.version,
            c_1.from_state,
            c_1.to_state,
            c_1.provider,
            c_1.account,
            c_1.payment_id,
            c_1.order_ref,
            c_1.direction,
            c_1.amount,
            c_1.currency,
            c_1.refunded_amount
           FROM payhook.stored_changes c_1
          WHERE ((c_1."position" > d.queued_through) AND (c_1."position" > payhook.least_queued()))
          ORDER BY c_1."position"
         OFFSET 0) c;
CREATE TABLE payhook.delivery_requests (
    id bigint NOT NULL,
    destination text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    requested_at timestamp with time zone DEFAULT clock_timestamp() NOT NULL,
    after_position bigint,
    CONSTRAINT a_resend_has_a_position CHECK (((kind = 'resend'::text) = (after_position IS NOT NULL))),
    CONSTRAINT delivery_requests_kind CHECK ((kind = ANY (ARRAY['retry'::text, 'catch_up'::text, 'resend'::text])))
);
ALTER TABLE payhook.delivery_requests ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.delivery_requests_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.erased_bodies (
    hash bytea NOT NULL
);
CREATE TABLE payhook.event_count_progress (
    only_row boolean DEFAULT true NOT NULL,
    counted_after bigint NOT NULL,
    counted_through bigint NOT NULL,
    seen_id bigint NOT NULL,
    seen_at timestamp with time zone NOT NULL,
    CONSTRAINT event_count_progress_only_row_check CHECK (only_row)
);
CREATE TABLE payhook.event_counts (
    hour timestamp with time zone NOT NULL,
    events bigint NOT NULL
);
CREATE TABLE payhook.stored_events (
    id bigint NOT NULL,
    received_at timestamp with time zone NOT NULL,
    digest uuid NOT NULL,
    nonce uuid,
    unclear boolean NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    order_ref text COLLATE pg_catalog."C",
    provider_status text,
    source text NOT NULL,
    source_ip inet,
    unreadable text,
    facts text,
    body bytea,
    voided_at timestamp with time zone,
    voided_by text,
    void_note text,
    is_acknowledged boolean DEFAULT false NOT NULL
);
CREATE VIEW payhook.event_problems AS
 SELECT e.provider,
    e.account,
    problem.reason,
    COALESCE(e.order_ref, ( SELECT p.order_ref
           FROM payhook.stored_payments p
          WHERE ((p.payment_id = e.payment_id) AND (p.provider = e.provider) AND (p.account = e.account)))) AS order_ref,
    e.payment_id,
    problem.detail,
    e.received_at AS since,
    e.id AS event_id,
    problem.evidence,
    e.order_ref AS own_order_ref,
    e.is_acknowledged
   FROM payhook.stored_events e,
    LATERAL ( VALUES ('unreadable'::text,(e.unreadable IS NOT NULL),e.unreadable,format('Event %s: %s. %s Read its body in payhook.events.'::text, e.id, e.unreadable,
                CASE
                    WHEN (e.facts IS NULL) THEN 'It changed no state.'::text
                    ELSE 'Its status was applied.'::text
                END)), ('unclear_status'::text,e.unclear,COALESCE(e.provider_status, ''::text),format('Event %s: the status %L has no certain meaning. Name its outcome under statuses, then run payhook replay.'::text, e.id, e.provider_status))) problem(reason, holds, evidence, detail)
  WHERE (((e.unreadable IS NOT NULL) OR e.unclear) AND (e.voided_at IS NULL) AND problem.holds);
CREATE VIEW payhook.events AS
 SELECT stored_events.id,
    stored_events.provider,
    stored_events.account,
    stored_events.payment_id,
    stored_events.order_ref,
    stored_events.provider_status,
    stored_events.received_at,
    stored_events.source,
    stored_events.source_ip,
    stored_events.body,
    payhook.json_or_null(stored_events.body) AS payload,
    stored_events.voided_at,
    stored_events.voided_by,
    stored_events.void_note
   FROM payhook.stored_events;
CREATE SEQUENCE payhook.feed_end
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE VIEW payhook.payment_problems AS
 SELECT p.provider,
    p.account,
    concern.key AS reason,
    p.order_ref,
    p.payment_id,
    concern.value AS detail,
    p.updated_at AS since,
    concat_ws(' '::text, concern.value, p.outcome, trim_scale(p.amount), p.currency) AS evidence,
    p.direction,
    p.is_acknowledged
   FROM payhook.stored_payments p,
    LATERAL jsonb_each_text(p.concerns) concern(key, value)
  WHERE (p.concerns IS NOT NULL);
CREATE VIEW payhook.item_problems AS
 SELECT event_problems.provider,
    event_problems.account,
    event_problems.reason,
    event_problems.order_ref,
    event_problems.payment_id,
    (event_problems.detail COLLATE "C") AS detail,
    event_problems.since,
    event_problems.event_id,
    (event_problems.evidence COLLATE "C") AS evidence,
    event_problems.is_acknowledged,
    true AS is_due,
    event_problems.since AS indexed_at
   FROM payhook.event_problems
UNION ALL
 SELECT payment_problems.provider,
    payment_problems.account,
    payment_problems.reason,
    payment_problems.order_ref,
    payment_problems.payment_id,
    (payment_problems.detail COLLATE "C") AS detail,
    payment_problems.since,
    NULL::bigint AS event_id,
    (payment_problems.evidence COLLATE "C") AS evidence,
    payment_problems.is_acknowledged,
    true AS is_due,
    payment_problems.since AS indexed_at
   FROM payhook.payment_problems
UNION ALL
 SELECT stored_payments.provider,
    stored_payments.account,
    'stuck'::text AS reason,
    stored_payments.order_ref,
    stored_payments.payment_id,
    (format('It has been %s for over a day. Ask the provider, and import the answer.'::text, stored_payments.state) COLLATE "C") AS detail,
    (stored_payments.state_since + '24:00:00'::interval) AS since,
    NULL::bigint AS event_id,
    ((stored_payments.state)::text COLLATE "C") AS evidence,
    stored_payments.is_acknowledged,
    (stored_payments.state_since < (now() - '24:00:00'::interval)) AS is_due,
    stored_payments.state_since AS indexed_at
   FROM payhook.stored_payments
  WHERE (stored_payments.state = ANY (ARRAY['pending'::payhook.order_state, 'processing'::payhook.order_state, 'authorized'::payhook.order_state, 'refund_pending'::payhook.order_state]));
CREATE TABLE payhook.leases (
    job text NOT NULL COLLATE pg_catalog."C",
    holder text NOT NULL,
    held_until timestamp with time zone NOT NULL
);
CREATE TABLE payhook.list_markers (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    swept_through timestamp with time zone NOT NULL
);
CREATE TABLE payhook.migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);
CREATE TABLE payhook.order_problems (
    id bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    reason text NOT NULL,
    order_ref text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    detail text NOT NULL,
    since timestamp with time zone NOT NULL,
    evidence text NOT NULL
);
CREATE TABLE payhook.review_progress (
    only_row boolean DEFAULT true NOT NULL,
    expected_through timestamp with time zone NOT NULL,
    CONSTRAINT review_progress_only_row_check CHECK (only_row)
);
CREATE TABLE payhook.status_checks (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    order_ref text NOT NULL COLLATE pg_catalog."C",
    asked_at timestamp with time zone NOT NULL,
    result text NOT NULL,
    not_found_at timestamp with time zone,
    registration_seen timestamp with time zone
);
CREATE VIEW payhook.unreviewed_orders AS
 SELECT review_queue.order_ref
   FROM payhook.review_queue
  WHERE (review_queue.order_ref IS NOT NULL)
UNION
 SELECT expected_orders.order_ref
   FROM payhook.expected_orders
  WHERE ((expected_orders.expected_at > ( SELECT review_progress.expected_through
           FROM payhook.review_progress)) AND (expected_orders.expected_at < (now() - '24:00:00'::interval)));
CREATE VIEW payhook.open_problems AS
 SELECT n.provider,
    n.account,
    n.reason,
    n.order_ref,
    n.payment_id,
    n.detail,
    n.since,
    n.event_id,
    n.evidence
   FROM ( SELECT item_problems.provider,
            item_problems.account,
            item_problems.reason,
            item_problems.order_ref,
            item_problems.payment_id,
            item_problems.detail,
            item_problems.since,
            item_problems.event_id,
            item_problems.evidence
           FROM payhook.item_problems
          WHERE (item_problems.is_due AND (NOT item_problems.is_acknowledged) AND ((item_problems.indexed_at >= ( SELECT '-infinity'::timestamp with time zone AS timestamptz)) AND (item_problems.indexed_at <= 'infinity'::timestamp with time zone)))
        UNION ALL
         SELECT n_1.provider,
            n_1.account,
            n_1.reason,
            n_1.order_ref,
            n_1.payment_id,
            n_1.detail,
            n_1.since,
            n_1.event_id,
            n_1.evidence
           FROM ( SELECT DISTINCT i_1.provider,
                    i_1.account,
                    i_1.payment_id,
                    i_1.event_id
                   FROM ( SELECT DISTINCT review_queue.order_ref
                           FROM payhook.review_queue) q,
                    LATERAL ( SELECT i_2.id,
                            i_2.ref,
                            i_2.provider,
                            i_2.account,
                            i_2.payment_id,
                            i_2.event_id
                           FROM payhook.acknowledged_items i_2
                          WHERE (i_2.ref = q.order_ref)
                         OFFSET 0) i_1) i,
            LATERAL ( SELECT n_2.provider,
                    n_2.account,
                    n_2.reason,
                    n_2.order_ref,
                    n_2.payment_id,
                    n_2.detail,
                    n_2.since,
                    n_2.event_id,
                    n_2.evidence,
                    n_2.is_acknowledged,
                    n_2.is_due,
                    n_2.indexed_at
                   FROM payhook.item_problems n_2
                  WHERE (n_2.event_id = i.event_id)
                UNION ALL
                 SELECT n_2.provider,
                    n_2.account,
                    n_2.reason,
                    n_2.order_ref,
                    n_2.payment_id,
                    n_2.detail,
                    n_2.since,
                    n_2.event_id,
                    n_2.evidence,
                    n_2.is_acknowledged,
                    n_2.is_due,
                    n_2.indexed_at
                   FROM payhook.item_problems n_2
                  WHERE (((n_2.payment_id = i.payment_id) AND (n_2.provider = i.provider) AND (n_2.account = i.account)) AND (n_2.event_id IS NULL) AND (i.event_id IS NULL))
         OFFSET 0) n_1
          WHERE (n_1.is_due AND n_1.is_acknowledged)
        UNION ALL
         SELECT s.provider,
            s.account,
            'not_created'::text,
            s.order_ref,
            NULL::text,
            'The gateway answered ORDER_NOT_FOUND: it never created this order, which can be sent again.'::text,
            s.not_found_at,
            NULL::bigint,
            ''::text
           FROM (payhook.status_checks s
             JOIN payhook.expected_orders x USING (order_ref, provider, account))
          WHERE ((s.not_found_at IS NOT NULL) AND (s.result = 'not_found'::text) AND COALESCE((s.registration_seen = x.renewed_at), (s.not_found_at >= x.renewed_at)) AND (NOT (EXISTS ( SELECT
                   FROM (payhook.shop_peers peer
                     JOIN payhook.expected_orders later ON (((later.order_ref = x.order_ref) AND (later.provider = peer.peer_provider) AND (later.account = peer.peer_account))))
                  WHERE (((peer.provider = x.provider) AND (peer.account = x.account)) AND (later.renewed_at > x.renewed_at))))) AND (NOT payhook.has_events(s.provider, s.account, s.order_ref)))
        UNION ALL
         SELECT deliveries.provider,
            deliveries.account,
            'undelivered'::text,
            deliveries.order_ref,
            deliveries.payment_id,
            (format('The destination %s has not taken %s change(s): %s. Mend it, then call payhook.retry_deliveries().'::text, deliveries.destination, count(*), COALESCE(max(deliveries.last_error), 'not tried yet; is it still configured?'::text)) COLLATE "C") AS format,
            (min(deliveries.waiting_since) + '01:00:00'::interval),
            NULL::bigint,
            (concat_ws(' '::text, deliveries.destination, max(deliveries.version)) COLLATE "C") AS concat_ws
           FROM payhook.deliveries
          WHERE (deliveries.waiting_since < (now() - '01:00:00'::interval))
          GROUP BY deliveries.destination, deliveries.provider, deliveries.account, deliveries.order_ref, deliveries.payment_id
        UNION ALL
         SELECT accounts.provider,
            accounts.account,
            'silent'::text,
            NULL::text,
            NULL::text,
            'No webhook has come for longer than quiet_after. Check the URL at the provider, and run payhook rejections.'::text,
            (COALESCE(accounts.last_webhook_at, accounts.first_started_at) + accounts.quiet_after),
            NULL::bigint,
            (COALESCE(((EXTRACT(epoch FROM accounts.last_webhook_at))::bigint)::text, ''::text) COLLATE "C") AS "coalesce"
           FROM payhook.accounts
          WHERE ((COALESCE(accounts.last_webhook_at, accounts.first_started_at) + accounts.quiet_after) < now())) n
  WHERE (NOT payhook.is_hidden(n.provider, n.account, n.reason, n.order_ref, n.payment_id, n.event_id, n.evidence))
UNION ALL
 SELECT n.provider,
    n.account,
    n.reason,
    n.order_ref,
    n.payment_id,
    (n.detail COLLATE "C") AS detail,
    n.since,
    NULL::bigint AS event_id,
    (n.evidence COLLATE "C") AS evidence
   FROM payhook.order_problems n
  WHERE (NOT (EXISTS ( SELECT
           FROM payhook.unreviewed_orders u
          WHERE (u.order_ref = n.order_ref))))
UNION ALL
 SELECT (n.provider COLLATE "C") AS provider,
    (n.account COLLATE "C") AS account,
    (n.reason COLLATE "default") AS reason,
    u.order_ref,
    (n.payment_id COLLATE "C") AS payment_id,
    (n.detail COLLATE "C") AS detail,
    n.since,
    NULL::bigint AS event_id,
    (n.evidence COLLATE "C") AS evidence
   FROM payhook.unreviewed_orders u,
    LATERAL payhook.order_problems_now(u.order_ref) n(provider, account, reason, payment_id, detail, since, evidence);
CREATE VIEW payhook.needs_attention AS
 SELECT open_problems.provider,
    open_problems.account,
    open_problems.reason,
    open_problems.order_ref,
    open_problems.payment_id,
    open_problems.detail,
    open_problems.since,
    open_problems.event_id
   FROM payhook.open_problems;
ALTER TABLE payhook.order_problems ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.order_problems_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE VIEW payhook.orders AS
 SELECT p.provider,
    p.account,
    p.order_ref,
    p.direction,
    p.state,
    p.amount,
    p.currency,
    p.refunded_amount,
    p.payment_id,
    ( SELECT (count(*))::integer AS count
           FROM payhook.stored_payments a
          WHERE (((a.order_ref = p.order_ref) AND (a.direction = p.direction)) AND (((a.provider = p.provider) AND (a.account = p.account)) OR ((a.provider, a.account) IN ( SELECT s.peer_provider,
                    s.peer_account
                   FROM payhook.shop_peers s
                  WHERE ((s.provider = p.provider) AND (s.account = p.account))))))) AS attempts,
    p.updated_at,
    ( SELECT a.shop
           FROM payhook.stored_accounts a
          WHERE ((a.provider = p.provider) AND (a.account = p.account))) AS shop,
    p.cleared
   FROM payhook.attempts p
  WHERE ((p.order_ref IS NOT NULL) AND (NOT (EXISTS ( SELECT
           FROM payhook.stored_payments a
          WHERE (((a.order_ref = p.order_ref) AND (a.provider = p.provider) AND (a.account = p.account) AND (a.direction = p.direction)) AND (ROW(payhook.attempt_rank(a.state), a.payment_id) > ROW(payhook.attempt_rank(p.state), p.payment_id)))))) AND (NOT (EXISTS ( SELECT
           FROM payhook.shop_peers s,
            payhook.stored_payments a
          WHERE (((s.provider = p.provider) AND (s.account = p.account)) AND ((a.order_ref = p.order_ref) AND (a.provider = s.peer_provider) AND (a.account = s.peer_account) AND (a.direction = p.direction)) AND (ROW(payhook.attempt_rank(a.state), a.payment_id) >= ROW(payhook.attempt_rank(p.state), p.payment_id)) AND (ROW(payhook.attempt_rank(a.state), a.payment_id, a.provider, a.account) > ROW(payhook.attempt_rank(p.state), p.payment_id, p.provider, p.account)))))));
CREATE SEQUENCE payhook.probe
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
CREATE TABLE payhook.refunds (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text NOT NULL COLLATE pg_catalog."C",
    refund_id text NOT NULL COLLATE pg_catalog."C",
    state payhook.order_state NOT NULL,
    amount numeric,
    currency text
);
CREATE TABLE payhook.rejections (
    id bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text COLLATE pg_catalog."C",
    reason text NOT NULL,
    detail text NOT NULL,
    received_at timestamp with time zone NOT NULL,
    source_ip inet,
    body bytea,
    signature text,
    token_hash bytea,
    path_account text,
    quota text NOT NULL COLLATE pg_catalog."C",
    quota_bytes integer NOT NULL,
    peer_ip inet,
    forwarded_for text,
    wrong_path text,
    other_signature text
);
ALTER TABLE payhook.rejections ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.rejections_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.repair_queue (
    id bigint NOT NULL,
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    payment_id text COLLATE pg_catalog."C",
    event_id bigint
);
ALTER TABLE payhook.repair_queue ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.repair_queue_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
ALTER TABLE payhook.review_queue ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.review_queue_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE payhook.rights (
    level text NOT NULL,
    privilege text NOT NULL
);
CREATE VIEW payhook.role_levels AS
 SELECT pg_get_userbyid(named.grantee) AS role,
    marks.level
   FROM pg_attribute,
    LATERAL aclexplode(pg_attribute.attacl) named(grantor, grantee, privilege_type, is_grantable),
    ( VALUES ('reader'::text,'changes_after'::text), ('application'::text,'expect_order'::text), ('operator'::text,'acknowledge'::text)) marks(level, function_name)
  WHERE ((pg_attribute.attrelid = ('payhook.rejections'::regclass)::oid) AND (pg_attribute.attname = 'reason'::name) AND (named.grantee <> (0)::oid) AND (EXISTS ( SELECT
           FROM pg_proc,
            LATERAL aclexplode(pg_proc.proacl) held(grantor, grantee, privilege_type, is_grantable)
          WHERE ((pg_proc.pronamespace = ('payhook'::regnamespace)::oid) AND (pg_proc.proname = marks.function_name) AND (held.grantee = named.grantee)))));
CREATE TABLE payhook.stored_status_calls (
    provider text NOT NULL COLLATE pg_catalog."C",
    account text NOT NULL COLLATE pg_catalog."C",
    called_at timestamp with time zone NOT NULL,
    result text NOT NULL,
    failures integer NOT NULL,
    succeeded_at timestamp with time zone
);
CREATE VIEW payhook.status_calls AS
 SELECT c.provider,
    c.account,
    c.called_at,
    c.result,
    c.failures,
    c.succeeded_at,
    ((c.failures >= 3) AND (c.called_at > (now() - '13:00:00'::interval))) AS failing,
    m.swept_through
   FROM (payhook.stored_status_calls c
     LEFT JOIN payhook.list_markers m USING (provider, account));
ALTER TABLE payhook.stored_events ALTER COLUMN id ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME payhook.stored_events_id_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
COPY payhook.account_activity (provider, account, first_started_at, last_webhook_at, is_backfilled) FROM stdin;
convergegate	default	2026-12-24 21:24:14.71913+00	\N	t
pagsmile	default	2026-12-24 21:24:14.71913+00	\N	t
payout_gateway	default	2026-12-24 21:24:14.71913+00	\N	t
pis	partner-xyz	2026-12-24 21:24:14.71913+00	\N	t
\.
COPY payhook.acknowledged_items (id, ref, provider, account, payment_id, event_id) FROM stdin;
3	conflict-cleared	pagsmile	default	pconflict-cleared	\N
4	novel-cleared	pagsmile	default	pnovel-cleared	22
5	unreadable-cleared	pagsmile	default	punreadable-cleared	23
6	over-cleared	payout_gateway	default	pover-cleared	\N
9	disputed-seen	pagsmile	default	pdisputed-seen	\N
11	failed-seen	pagsmile	default	pfailed-seen	\N
12	stuck-seen	pagsmile	default	pstuck-seen	\N
14	undone-seen	pagsmile	default	pundone-seen	\N
\.
COPY payhook.acknowledgements (id, provider, account, reason, order_ref, payment_id, event_id, events_seen, acknowledged_by, acknowledged_at, note, evidence, registration_seen, is_for_payment_alone) FROM stdin;
1	pagsmile	default	amount_mismatch	short-cleared	pshort-cleared	\N	1	postgres	2026-12-24 21:24:13.35175+00	Settled	90 BRL for 100 BRL	2026-12-24 21:24:11.760373+00	f
2	pagsmile	default	amount_mismatch	half-cleared	ph1	\N	1	postgres	2026-12-24 21:24:13.429328+00	Settled	10 BRL for 100 BRL	2026-12-24 21:24:11.862535+00	f
3	pagsmile	default	conflicting_statuses	conflict-cleared	pconflict-cleared	\N	3	postgres	2026-12-24 21:24:13.47298+00	Settled	The payment was reported both succeeded and canceled. The events that say it was paid differ in amount. Confirm with the provider what money moved. succeeded 100 BRL	\N	f
4	pagsmile	default	unclear_status	novel-cleared	pnovel-cleared	22	2	postgres	2026-12-24 21:24:13.52847+00	Settled	NOVEL	\N	f
5	pagsmile	default	unreadable	unreadable-cleared	punreadable-cleared	23	1	postgres	2026-12-24 21:24:13.587623+00	Settled	amount is not a plain decimal within range	\N	f
6	payout_gateway	default	amount_mismatch	over-cleared	pover-cleared	\N	1	postgres	2026-12-24 21:24:13.639443+00	Settled	The outcome is overpaid, with 150 BRL. Settle the difference. overpaid 150 BRL	2026-12-24 21:24:12.039682+00	f
7	convergegate	default	unexpected	unexpected-cleared	pu	\N	1	postgres	2026-12-24 21:24:13.652482+00	Settled	100 PLN	\N	f
8	pagsmile	default	amount_mismatch	short-seen	pshort-seen	\N	1	postgres	2026-12-24 21:24:13.691903+00	Seen	90 BRL for 100 BRL	2026-12-24 21:24:11.797882+00	f
9	pagsmile	default	disputed	disputed-seen	pdisputed-seen	\N	1	postgres	2026-12-24 21:24:13.752318+00	Seen	A dispute is open. Send the provider your evidence. 100 BRL	\N	f
10	pagsmile	default	disputed	worse	pworse	\N	2	postgres	2026-12-24 21:24:13.827998+00	Seen	A dispute is open. Send the provider your evidence. 100 BRL	\N	f
11	pagsmile	default	refund_failed	failed-seen	pfailed-seen	\N	2	postgres	2026-12-24 21:24:13.897068+00	Seen	Refund "1" failed. Send it again if the customer is still owed it. succeeded 100 BRL	\N	f
12	pagsmile	default	stuck	stuck-seen	pstuck-seen	\N	1	postgres	2026-12-24 21:24:13.962737+00	Seen	processing	\N	f
13	pagsmile	default	overdue	overdue-seen	\N	\N	0	postgres	2026-12-24 21:24:14.052776+00	Seen		2026-12-24 21:24:11.932464+00	f
14	pagsmile	default	paid_twice	twice-seen	pt2	\N	2	postgres	2026-12-24 21:24:14.14171+00	Seen	2	2026-12-24 21:24:11.969219+00	f
15	pagsmile	default	conflicting_statuses	undone-seen	pundone-seen	\N	3	postgres	2026-12-24 21:24:14.229589+00	Seen	Refund "r \\"1\\"" was reported both succeeded and failed or canceled. Confirm with the provider what money moved. succeeded 100 BRL	\N	f
\.
COPY payhook.amount_rules (provider, direction, least_share, most_share) FROM stdin;
pagsmile	payin	1	1
pagsmile	payout	1	1
convergegate	payin	1	1
convergegate	payout	1	1
payout_gateway	payin	0.8	\N
\.
COPY payhook.clearances (id, provider, account, order_ref, payment_id, event_id, reason, evidence, cleared_by, cleared_at, note, lapsed_at) FROM stdin;
1	pagsmile	default	short-cleared	pshort-cleared	\N	amount_mismatch	90 BRL for 100 BRL	postgres	2026-12-24 21:24:13.328684+00	Settled	\N
2	pagsmile	default	half-cleared	ph1	\N	amount_mismatch	10 BRL for 100 BRL	postgres	2026-12-24 21:24:13.395821+00	Settled	\N
3	pagsmile	default	conflict-cleared	pconflict-cleared	\N	conflicting_statuses	The payment was reported both succeeded and canceled. The events that say it was paid differ in amount. Confirm with the provider what money moved. succeeded 100 BRL	postgres	2026-12-24 21:24:13.456281+00	Settled	\N
4	pagsmile	default	novel-cleared	pnovel-cleared	22	unclear_status	NOVEL	postgres	2026-12-24 21:24:13.510607+00	Settled	\N
5	pagsmile	default	unreadable-cleared	punreadable-cleared	23	unreadable	amount is not a plain decimal within range	postgres	2026-12-24 21:24:13.565114+00	Settled	\N
6	payout_gateway	default	over-cleared	pover-cleared	\N	amount_mismatch	The outcome is overpaid, with 150 BRL. Settle the difference. overpaid 150 BRL	postgres	2026-12-24 21:24:13.623992+00	Settled	\N
7	convergegate	default	unexpected-cleared	pu	\N	unexpected	100 PLN	postgres	2026-12-24 21:24:13.623992+00	Settled	\N
\.
COPY payhook.corrections (id, provider, account, event_id, action, corrected_by, corrected_at, note) FROM stdin;
1	pagsmile	default	18	void	operator	2026-12-24 21:24:13.181946+00	Premature
2	pagsmile	default	18	undo	operator	2026-12-24 21:24:14.318972+00	Confirmed
\.
COPY payhook.definitions (only_row, version, checksum, installed_at) FROM stdin;
t	2	\\xdaa028292b1efaa6d745d8f8d2e378297d5621923f2da525aa10cf28c7586a00132d499c26fd255b50580783b65eacf2	2026-12-24 21:24:11.544843+00
\.
COPY payhook.delivery_requests (id, destination, kind, requested_at, after_position) FROM stdin;
\.
COPY payhook.destinations (destination, queued_through, created_at, resent_at, resent_through) FROM stdin;
\.
COPY payhook.erased_bodies (hash) FROM stdin;
\.
COPY payhook.event_count_progress (only_row, counted_after, counted_through, seen_id, seen_at) FROM stdin;
\.
COPY payhook.event_counts (hour, events) FROM stdin;
\.
COPY payhook.expected_orders (provider, account, order_ref, amount, currency, expected_at, renewed_at) FROM stdin;
pagsmile	default	short	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.721196+00
pagsmile	default	short-cleared	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.760373+00
pagsmile	default	short-seen	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.797882+00
pagsmile	default	parts	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.836539+00
pagsmile	default	half-cleared	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.862535+00
pagsmile	default	overdue	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.891514+00
pagsmile	default	overdue-seen	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.932464+00
pagsmile	default	twice-seen	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.969219+00
pagsmile	default	item-refunded	70	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:11.998177+00
payout_gateway	default	tenfold	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:12.037527+00
payout_gateway	default	over-cleared	100	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:12.039682+00
pis	partner-xyz	pis	100	EUR	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:13.050842+00
pagsmile	default	paid	900	BRL	2026-12-21 21:24:13.085228+00	2026-12-24 21:24:17.731264+00
\.
COPY payhook.leases (job, holder, held_until) FROM stdin;
\.
COPY payhook.list_markers (provider, account, swept_through) FROM stdin;
\.
COPY payhook.migrations (version, description, installed_on, success, checksum, execution_time) FROM stdin;
1	state	2026-12-24 21:24:11.043829+00	t	\\x26a3957f702ff2c4d931ca940a2d2643f21752f2655aa44048daafc75aeea9e93b2e8a857caaf4f2817fa8c6ef494b4a	102422531
2	batches	2026-12-24 21:24:11.043829+00	t	\\xeb79601f666d8570c0c740a3a0ab003a727ccdc4753fb33559ba7c75ba60493b129f1b8ad5c8609d9fb072b96453ca2a	2168606
3	outbound	2026-12-24 21:24:11.043829+00	t	\\x6ada0ae2cb906a3de95911ee35b684adc92420728bfbd5891ae0bbba8cb59395cd7063dc1fdfb70cb0b903b743faedab	51927149
4	attention	2026-12-24 21:24:11.043829+00	t	\\xbfc2ee9b05335389416e8cd6ecaf067848f23a563388564a20d202aa649dd157cf945c1dec61cf3ea9c256b1054c2000	17760313
5	comments	2026-12-24 21:24:11.043829+00	t	\\xeab00813d5dc15a28eb27734adaa9764968bcbe35ca786bdb321514c3d913741d9e98f739e757b4666a2186b3e506127	10952283
6	definitions	2026-12-24 21:24:11.043829+00	t	\\xd7319c98b9607ef0c692acb30ee16a5d5c1aa57d716c9fa2b00f0298745b38b2e8c2e132d89ad82d8dae7787e68ad4b7	24611106
7	answers	2026-12-24 21:24:11.043829+00	t	\\xe083379fa65fcd450451ed16f038ec64a88df48abe67cfe3e91efcd095c7288988938728612babf405e970a5b0fd4a62	112415804
8	answers_indexes	2026-12-24 21:24:11.043829+00	t	\\xcc7a89ffcadc1bc794ab5bce699a0d1e8ede9056b75866816a4947d7a10d09256722bc4f60590b065736e2143d57cace	18857510
9	rejections	2026-12-24 21:24:11.043829+00	t	\\x4ad86c87356e0fb2f7b3f4c4319c797779bd09f4f4ed80ac236ab16e16a5690870d81f678c20b60bc52a833b12c08aba	473967
10	calls	2026-12-24 21:24:11.043829+00	t	\\x8ba76113cdb5ac7c229508012119c7cee7b987bac8164d7818b2f33fbae48f1751a030f6eb2707c4b95d1654f6f95adf	30708775
11	calls_indexes	2026-12-24 21:24:11.043829+00	t	\\xc374b610c27b2f0aa4753f5d71d352d4bee0e5f4ef7201d87ab3d5a5b691fcb4e280b42748fa4cfcf58d4e612c592b67	5028283
12	console	2026-12-24 21:24:11.043829+00	t	\\xab0145963546e1ba894ce399f94d1d17c56d1a5ca1473ded63a7cc1b8f36a357efe4dbd074dac9903d12f8be4ef1c56e	14433699
13	scale_indexes	2026-12-24 21:24:11.043829+00	t	\\xa1548cf0323ac81b261e42d7d89e4cd9d978ff473a179c3d13d6969c205aa1d46f7ba5b93a751693ce41c6e68d45d2e6	17868284
14	batch_rows	2026-12-24 21:24:11.043829+00	t	\\xc65b77dc42476260f6e5be7f836f1a487fa9ca801787c0fec99b2db747e10ca3d1fff24b1a7ae4dcddda840f85c5915f	927805
\.
COPY payhook.order_problems (id, provider, account, reason, order_ref, payment_id, detail, since, evidence) FROM stdin;
11	pagsmile	default	amount_mismatch	short	pshort	90 BRL was paid, but 100 BRL was expected. Settle the difference.	2026-12-24 21:24:12.157245+00	90 BRL for 100 BRL
14	pagsmile	default	amount_mismatch	parts	pa2	40 BRL was paid, but 100 BRL was expected. Settle the difference.	2026-12-24 21:24:12.157245+00	40 BRL for 100 BRL
15	pagsmile	default	amount_mismatch	parts	pa1	60 BRL was paid, but 100 BRL was expected. Settle the difference.	2026-12-24 21:24:12.157245+00	60 BRL for 100 BRL
16	pagsmile	default	paid_twice	parts	pa2	2 attempts are paid: pa1, pa2. Get back or refund all but one.	2026-12-24 21:24:12.157245+00	2
18	pagsmile	default	overdue	overdue	\N	It was expected over a day ago and has no event. Ask the provider about it.	2026-12-22 21:24:13.085228+00	
21	pagsmile	default	amount_mismatch	item-refunded	pitem-refunded	100 BRL was paid, but 70 BRL was expected. Settle the difference.	2026-12-24 21:24:12.157245+00	100 BRL for 70 BRL
22	pagsmile	default	amount_mismatch	half-cleared	ph2	20 BRL was paid, but 100 BRL was expected. Settle the difference.	2026-12-24 21:24:14.551515+00	20 BRL for 100 BRL
23	pagsmile	default	amount_mismatch	half-cleared	ph1	10 BRL was paid, but 100 BRL was expected. Settle the difference.	2026-12-24 21:24:12.157245+00	10 BRL for 100 BRL
24	pagsmile	default	paid_twice	half-cleared	ph2	2 attempts are paid: ph1, ph2. Get back or refund all but one.	2026-12-24 21:24:14.551515+00	2
\.
COPY payhook.refunds (provider, account, payment_id, refund_id, state, amount, currency) FROM stdin;
pagsmile	default	pitem-refunded	r	succeeded	30	BRL
pagsmile	default	pundone-seen	r "1"	succeeded	30	BRL
pagsmile	default	pfailed-seen	1	failed	5	BRL
\.
COPY payhook.rejections (id, provider, account, reason, detail, received_at, source_ip, body, signature, token_hash, path_account, quota, quota_bytes, peer_ip, forwarded_for, wrong_path, other_signature) FROM stdin;
\.
COPY payhook.repair_queue (id, provider, account, payment_id, event_id) FROM stdin;
\.
COPY payhook.review_progress (only_row, expected_through) FROM stdin;
t	2026-12-23 21:24:13.235864+00
\.
COPY payhook.review_queue (id, order_ref, provider, account, direction, cause, covers, transaction_id, queued_at) FROM stdin;
77	paid	pagsmile	default	\N	untold	\N	939	2026-12-24 21:24:17.732403+00
\.
COPY payhook.rights (level, privilege) FROM stdin;
reader	usage on schema payhook
reader	select on payhook.orders
reader	select on payhook.payments
reader	select on payhook.refunds
reader	select on payhook.needs_attention
reader	select on payhook.deliveries
reader	select on payhook.expected_orders
reader	select on payhook.acknowledgements
reader	select on payhook.status_checks
reader	select (id, provider, account, payment_id, order_ref) on payhook.events
reader	select (provider_status, received_at, source, source_ip) on payhook.events
reader	select (id, provider, account, reason, detail, received_at, source_ip) on payhook.rejections
reader	execute on function payhook.changes_after
application	execute on function payhook.expect_order
operator	select on payhook.events
operator	select (body) on payhook.rejections
operator	execute on function payhook.acknowledge
operator	execute on function payhook.retry_deliveries
reader	select on payhook.clearances
reader	select on payhook.corrections
reader	select on payhook.accounts
reader	select (voided_at, voided_by, void_note) on payhook.events
reader	execute on function payhook.cursor_at
operator	execute on function payhook.resend_deliveries
reader	select on payhook.status_calls
operator	execute on function payhook.acknowledge_all
operator	execute on function payhook.clear_order
reader	execute on function payhook.order_story
reader	select (version, checksum) on payhook.migrations
reader	select on payhook.definitions
reader	select (peer_ip, forwarded_for, wrong_path) on payhook.rejections
operator	execute on function payhook.rejection_evidence
\.
COPY payhook.status_checks (provider, account, order_ref, asked_at, result, not_found_at, registration_seen) FROM stdin;
\.
COPY payhook.stored_accounts (provider, account, shop, expect_all_orders, quiet_after) FROM stdin;
convergegate	default	\N	t	\N
pagsmile	default	\N	f	\N
payout_gateway	default	\N	f	\N
pis	partner-xyz	\N	f	\N
\.
COPY payhook.stored_changes ("position", changed_at, version, from_state, to_state, provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount) FROM stdin;
1798147452169569	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	ppaid	paid	payin	100	BRL	0
1798147452169570	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pshort	short	payin	90	BRL	0
1798147452169571	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pshort-cleared	short-cleared	payin	90	BRL	0
1798147452169572	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pshort-seen	short-seen	payin	90	BRL	0
1798147452169573	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pa1	parts	payin	60	BRL	0
1798147452169574	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pa2	parts	payin	40	BRL	0
1798147452169575	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	ph1	half-cleared	payin	10	BRL	0
1798147452169576	2026-12-24 21:24:12.15753+00	1	\N	partially_refunded	pagsmile	default	pitem-refunded	item-refunded	payin	100	BRL	30
1798147452169577	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pconflict-cleared	conflict-cleared	payin	100	BRL	0
1798147452169578	2026-12-24 21:24:12.15753+00	1	\N	partially_refunded	pagsmile	default	pundone-seen	undone-seen	payin	100	BRL	30
1798147452169579	2026-12-24 21:24:12.15753+00	1	\N	disputed	pagsmile	default	pdisputed-seen	disputed-seen	payin	100	BRL	0
1798147452169580	2026-12-24 21:24:12.15753+00	1	\N	charged_back	pagsmile	default	pworse	worse	payin	100	BRL	0
1798147452169581	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pfailed-seen	failed-seen	payin	100	BRL	0
1798147452169582	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pnovel-cleared	novel-cleared	payin	100	BRL	0
1798147452169583	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	punreadable-cleared	unreadable-cleared	payin	\N	\N	0
1798147452169584	2026-12-24 21:24:12.15753+00	1	\N	processing	pagsmile	default	pstuck-seen	stuck-seen	payin	100	BRL	0
1798147452169585	2026-12-24 21:24:12.15753+00	1	\N	processing	pagsmile	default	pstuck	stuck	payin	100	BRL	0
1798147452169586	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pt1	twice-seen	payin	100	BRL	0
1798147452169587	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pt2	twice-seen	payin	100	BRL	0
1798147452169588	2026-12-24 21:24:12.15753+00	1	\N	succeeded	pagsmile	default	pm	moved	payin	100	BRL	0
1798147452169589	2026-12-24 21:24:12.15753+00	1	\N	disputed	pagsmile	default	loose	\N	payin	100	BRL	0
1798147452412746	2026-12-24 21:24:12.40784+00	1	\N	succeeded	payout_gateway	default	ptenfold	tenfold	payin	1000	BRL	0
1798147452412747	2026-12-24 21:24:12.40784+00	1	\N	overpaid	payout_gateway	default	pover-cleared	over-cleared	payin	150	BRL	0
1798147452715804	2026-12-24 21:24:12.706438+00	1	\N	succeeded	convergegate	default	pu	unexpected-cleared	payin	100	PLN	0
1798147452991686	2026-12-24 21:24:12.98672+00	1	\N	succeeded	pis	partner-xyz	pis	pis	payin	\N	\N	0
1798147453210953	2026-12-24 21:24:13.202137+00	2	charged_back	disputed	pagsmile	default	pworse	worse	payin	100	BRL	0
1798147454344397	2026-12-24 21:24:14.339389+00	3	disputed	charged_back	pagsmile	default	pworse	worse	payin	100	BRL	0
1798147454456238	2026-12-24 21:24:14.369676+00	2	succeeded	succeeded	pagsmile	default	pshort-cleared	short-cleared	payin	90	BRL	0
1798147454456239	2026-12-24 21:24:14.369676+00	2	succeeded	succeeded	pagsmile	default	ph1	half-cleared	payin	10	BRL	0
1798147454456240	2026-12-24 21:24:14.369676+00	2	succeeded	succeeded	pagsmile	default	pconflict-cleared	conflict-cleared	payin	100	BRL	0
1798147454456241	2026-12-24 21:24:14.369676+00	2	succeeded	succeeded	pagsmile	default	pnovel-cleared	novel-cleared	payin	100	BRL	0
1798147454456242	2026-12-24 21:24:14.369676+00	2	succeeded	succeeded	pagsmile	default	punreadable-cleared	unreadable-cleared	payin	\N	\N	0
1798147454456243	2026-12-24 21:24:14.369676+00	2	overpaid	overpaid	payout_gateway	default	pover-cleared	over-cleared	payin	150	BRL	0
1798147454456244	2026-12-24 21:24:14.369676+00	2	succeeded	succeeded	convergegate	default	pu	unexpected-cleared	payin	100	PLN	0
1798147454560491	2026-12-24 21:24:14.551757+00	1	\N	succeeded	pagsmile	default	ph2	half-cleared	payin	20	BRL	0
\.
COPY payhook.stored_deliveries (destination, "position", provider, account, payment_id, attempts, next_attempt_at, leased, last_error, not_before, hurried_at) FROM stdin;
\.
COPY payhook.stored_events (id, received_at, digest, nonce, unclear, provider, account, payment_id, order_ref, provider_status, source, source_ip, unreadable, facts, body, voided_at, voided_by, void_note, is_acknowledged) FROM stdin;
1	2026-12-24 21:24:12.092907+00	20ebcea1-9b06-765a-7b47-adc58eded0e8	\N	f	pagsmile	default	ppaid	paid	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a20227070616964222c20226f75745f74726164655f6e6f223a202270616964222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
2	2026-12-24 21:24:12.092925+00	bb125a76-9875-c492-858d-aaf1cebdbdd3	\N	f	pagsmile	default	pshort	short	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"90","currency":"BRL"}}	\\x7b2274726164655f6e6f223a20227073686f7274222c20226f75745f74726164655f6e6f223a202273686f7274222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223930222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
3	2026-12-24 21:24:12.092932+00	e6002f66-c130-da83-f930-6fdd82cf191d	\N	f	pagsmile	default	pshort-cleared	short-cleared	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"90","currency":"BRL"}}	\\x7b2274726164655f6e6f223a20227073686f72742d636c6561726564222c20226f75745f74726164655f6e6f223a202273686f72742d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223930222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
4	2026-12-24 21:24:12.092937+00	57652ab2-20a3-4760-dc1c-5032796606e4	\N	f	pagsmile	default	pshort-seen	short-seen	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"90","currency":"BRL"}}	\\x7b2274726164655f6e6f223a20227073686f72742d7365656e222c20226f75745f74726164655f6e6f223a202273686f72742d7365656e222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223930222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
5	2026-12-24 21:24:12.092941+00	5dddd390-bce0-024b-1e11-fa2309de0a50	\N	f	pagsmile	default	pa1	parts	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"60","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706131222c20226f75745f74726164655f6e6f223a20227061727473222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223630222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
6	2026-12-24 21:24:12.092946+00	8f13b531-40f0-1af6-63ea-3c5ffb50d620	\N	f	pagsmile	default	pa2	parts	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"40","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706132222c20226f75745f74726164655f6e6f223a20227061727473222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223430222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
7	2026-12-24 21:24:12.092949+00	8925aed0-3f01-ebf7-6d51-5b0dec012ae3	\N	f	pagsmile	default	ph1	half-cleared	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"10","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706831222c20226f75745f74726164655f6e6f223a202268616c662d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223130222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
8	2026-12-24 21:24:12.092957+00	d58050e7-f511-92dc-416b-0085a352253b	\N	f	pagsmile	default	pitem-refunded	item-refunded	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706974656d2d726566756e646564222c20226f75745f74726164655f6e6f223a20226974656d2d726566756e646564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
9	2026-12-24 21:24:12.092963+00	38c0e301-52a7-319d-36f2-3320529334c8	\N	f	pagsmile	default	pitem-refunded	item-refunded	REFUNDED	import	\N	\N	{"claim":{"refund":{"id":"r","state":"succeeded","proves_paid":false}},"direction":"payin","money":{"amount":"30","currency":"BRL"},"refund_amount_unsure":true}	\\x7b2274726164655f6e6f223a2022706974656d2d726566756e646564222c20226f75745f74726164655f6e6f223a20226974656d2d726566756e646564222c202274726164655f737461747573223a2022524546554e444544222c2022616d6f756e74223a20223330222c202263757272656e6379223a202242524c222c20226f75745f726571756573745f6e6f223a202272227d	\N	\N	\N	f
10	2026-12-24 21:24:12.092973+00	ce48d1f6-30ba-d17c-0bbc-cd10f9ed824a	\N	f	pagsmile	default	pconflict-cleared	conflict-cleared	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270636f6e666c6963742d636c6561726564222c20226f75745f74726164655f6e6f223a2022636f6e666c6963742d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
11	2026-12-24 21:24:12.09298+00	538d9f1a-feec-80c5-f5a9-7d6c0f3c0f33	\N	f	pagsmile	default	pconflict-cleared	conflict-cleared	CANCEL	import	\N	\N	{"claim":{"outcome":"canceled"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270636f6e666c6963742d636c6561726564222c20226f75745f74726164655f6e6f223a2022636f6e666c6963742d636c6561726564222c202274726164655f737461747573223a202243414e43454c222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
12	2026-12-24 21:24:12.092987+00	410783c9-c5d1-eb2f-6b03-f1774cc7dff6	\N	f	pagsmile	default	pconflict-cleared	conflict-cleared	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"99","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270636f6e666c6963742d636c6561726564222c20226f75745f74726164655f6e6f223a2022636f6e666c6963742d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223939222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
13	2026-12-24 21:24:12.092992+00	444fcebc-0269-afc0-82d1-71bded965a37	\N	f	pagsmile	default	pundone-seen	undone-seen	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270756e646f6e652d7365656e222c20226f75745f74726164655f6e6f223a2022756e646f6e652d7365656e222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
14	2026-12-24 21:24:12.093+00	5f244553-ed51-ae5d-b181-78c66ac6f708	\N	f	pagsmile	default	pundone-seen	undone-seen	REFUNDED	import	\N	\N	{"claim":{"refund":{"id":"r \\"1\\"","state":"succeeded","proves_paid":false}},"direction":"payin","money":{"amount":"30","currency":"BRL"},"refund_amount_unsure":true}	\\x7b2274726164655f6e6f223a202270756e646f6e652d7365656e222c20226f75745f74726164655f6e6f223a2022756e646f6e652d7365656e222c202274726164655f737461747573223a2022524546554e444544222c2022616d6f756e74223a20223330222c202263757272656e6379223a202242524c222c20226f75745f726571756573745f6e6f223a202272205c22315c22227d	\N	\N	\N	f
15	2026-12-24 21:24:12.093015+00	eca15625-2e6b-7667-6d11-3ee3bb37a766	\N	f	pagsmile	default	pundone-seen	undone-seen	REFUND_REFUSED	import	\N	\N	{"claim":{"refund":{"id":"r \\"1\\"","state":"failed","proves_paid":true}},"direction":"payin","money":{"amount":"30","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270756e646f6e652d7365656e222c20226f75745f74726164655f6e6f223a2022756e646f6e652d7365656e222c202274726164655f737461747573223a2022524546554e445f52454655534544222c2022616d6f756e74223a20223330222c202263757272656e6379223a202242524c222c20226f75745f726571756573745f6e6f223a202272205c22315c22227d	\N	\N	\N	f
16	2026-12-24 21:24:12.093021+00	7ecdf0eb-be15-d197-d199-06e13411957c	\N	f	pagsmile	default	pdisputed-seen	disputed-seen	DISPUTE	import	\N	\N	{"claim":{"dispute":["opened",null]},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a20227064697370757465642d7365656e222c20226f75745f74726164655f6e6f223a202264697370757465642d7365656e222c202274726164655f737461747573223a202244495350555445222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
17	2026-12-24 21:24:12.093026+00	5deb9b09-e5da-7288-744c-49c855bcd661	\N	f	pagsmile	default	pworse	worse	DISPUTE	import	\N	\N	{"claim":{"dispute":["opened",null]},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270776f727365222c20226f75745f74726164655f6e6f223a2022776f727365222c202274726164655f737461747573223a202244495350555445222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
19	2026-12-24 21:24:12.093038+00	0693fc85-4e40-17ab-df9e-84e154eb1428	\N	f	pagsmile	default	pfailed-seen	failed-seen	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706661696c65642d7365656e222c20226f75745f74726164655f6e6f223a20226661696c65642d7365656e222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
20	2026-12-24 21:24:12.093045+00	d5be9247-2d06-7f7e-31a9-939e7689a39e	\N	f	pagsmile	default	pfailed-seen	failed-seen	REFUND_REFUSED	import	\N	\N	{"claim":{"refund":{"id":"1","state":"failed","proves_paid":true}},"direction":"payin","money":{"amount":"5","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706661696c65642d7365656e222c20226f75745f74726164655f6e6f223a20226661696c65642d7365656e222c202274726164655f737461747573223a2022524546554e445f52454655534544222c2022616d6f756e74223a202235222c202263757272656e6379223a202242524c222c20226f75745f726571756573745f6e6f223a202231227d	\N	\N	\N	f
21	2026-12-24 21:24:12.093051+00	edd72144-e55c-713f-950f-a78b72d8edad	\N	f	pagsmile	default	pnovel-cleared	novel-cleared	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706e6f76656c2d636c6561726564222c20226f75745f74726164655f6e6f223a20226e6f76656c2d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
22	2026-12-24 21:24:12.093056+00	d7abfb83-cc93-c68e-4d5b-3e3b44a1c565	\N	t	pagsmile	default	pnovel-cleared	novel-cleared	NOVEL	import	\N	\N	{"claim":{"unclear":null},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706e6f76656c2d636c6561726564222c20226f75745f74726164655f6e6f223a20226e6f76656c2d636c6561726564222c202274726164655f737461747573223a20224e4f56454c222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	t
24	2026-12-24 21:24:12.093074+00	69360c7a-9e80-bcd2-6f7b-07c230bd63b3	\N	f	pagsmile	default	pstuck-seen	stuck-seen	PROCESSING	import	\N	\N	{"claim":{"outcome":"processing"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270737475636b2d7365656e222c20226f75745f74726164655f6e6f223a2022737475636b2d7365656e222c202274726164655f737461747573223a202250524f43455353494e47222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
25	2026-12-24 21:24:12.09308+00	1adedd57-259f-78c1-bd9b-f82ce9104eea	\N	f	pagsmile	default	pstuck	stuck	PROCESSING	import	\N	\N	{"claim":{"outcome":"processing"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270737475636b222c20226f75745f74726164655f6e6f223a2022737475636b222c202274726164655f737461747573223a202250524f43455353494e47222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
26	2026-12-24 21:24:12.093085+00	08594b1c-15cc-0067-2b5c-4763013ac7b1	\N	f	pagsmile	default	pt1	twice-seen	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022707431222c20226f75745f74726164655f6e6f223a202274776963652d7365656e222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
27	2026-12-24 21:24:12.09309+00	32182d72-58b2-70a9-3d2c-3e046a3f87de	\N	f	pagsmile	default	pt2	twice-seen	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022707432222c20226f75745f74726164655f6e6f223a202274776963652d7365656e222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
28	2026-12-24 21:24:12.093096+00	a63ee522-1a72-89f5-3ab2-aee9d8593783	\N	f	pagsmile	default	pm	moved-from	PROCESSING	import	\N	\N	{"claim":{"outcome":"processing"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706d222c20226f75745f74726164655f6e6f223a20226d6f7665642d66726f6d222c202274726164655f737461747573223a202250524f43455353494e47222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
29	2026-12-24 21:24:12.0931+00	ad260e97-8ef5-7e02-7100-8a819daf96bf	\N	f	pagsmile	default	pm	moved	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706d222c20226f75745f74726164655f6e6f223a20226d6f766564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
30	2026-12-24 21:24:12.093105+00	7c6ff7da-faff-3829-8faf-10e7a7c7e0c9	\N	f	pagsmile	default	loose	\N	DISPUTE	import	\N	\N	{"claim":{"dispute":["opened",null]},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a20226c6f6f7365222c20226f75745f74726164655f6e6f223a2022222c202274726164655f737461747573223a202244495350555445222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
31	2026-12-24 21:24:12.347955+00	2608b10a-e333-3e61-c0e8-8040e8d1ee42	\N	f	payout_gateway	default	ptenfold	tenfold	completed	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"1000","currency":"BRL"}}	\\x7b226964223a20227074656e666f6c64222c20226d65726368616e744f726465724964223a202274656e666f6c64222c202274797065223a2022706179696e222c2022737461747573223a2022636f6d706c65746564222c20226d65726368616e7454617267657457616c6c6574223a207b22616d6f756e74223a202231303030222c202263757272656e6379223a202262726c227d7d	\N	\N	\N	f
32	2026-12-24 21:24:12.347975+00	20435a6e-9359-6059-5a88-22c9c3357b5b	\N	f	payout_gateway	default	pover-cleared	over-cleared	overpaid	import	\N	\N	{"claim":{"outcome":"overpaid"},"direction":"payin","money":{"amount":"150","currency":"BRL"}}	\\x7b226964223a2022706f7665722d636c6561726564222c20226d65726368616e744f726465724964223a20226f7665722d636c6561726564222c202274797065223a2022706179696e222c2022737461747573223a20226f76657270616964222c20226d65726368616e7454617267657457616c6c6574223a207b22616d6f756e74223a2022313530222c202263757272656e6379223a202262726c227d7d	\N	\N	\N	f
33	2026-12-24 21:24:12.609024+00	ff16a298-4615-c605-f5de-0156a8dc4769	\N	f	convergegate	default	pu	unexpected-cleared	COMPLETED	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"100","currency":"PLN"}}	\\x7b226964223a20227075222c20227265666572656e63654964223a2022756e65787065637465642d636c6561726564222c20227061796d656e7454797065223a20224445504f534954222c20227374617465223a2022434f4d504c45544544222c2022616d6f756e74223a203130302c202263757272656e6379223a2022504c4e227d	\N	\N	\N	f
34	2026-12-24 21:24:12.907591+00	0f2ceaf6-cac5-27f1-61d3-28422e49a460	b73d3f78-a261-ee73-9e56-0eafe3b90025	f	pis	partner-xyz	pis	pis	completed	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin"}	\\x7b2274797065223a20226f726465725f737461747573222c202264617461223a207b227265736f757263655f6964223a2022706973222c2022737461747573223a2022636f6d706c65746564222c2022636c69656e745f6964223a2022706172746e65722d78797a222c20226e6f6e6365223a2022414141414141414141414141414141414141414141413d3d227d7d	\N	\N	\N	f
18	2026-12-24 21:24:12.093032+00	800215bf-d8e4-b6a6-41d9-7529f94a2254	\N	f	pagsmile	default	pworse	worse	CHARGEBACK	import	\N	\N	{"claim":{"dispute":["charged_back",null]},"direction":"payin","money":{"amount":"100","currency":"BRL"}}	\\x7b2274726164655f6e6f223a202270776f727365222c20226f75745f74726164655f6e6f223a2022776f727365222c202274726164655f737461747573223a20224348415247454241434b222c2022616d6f756e74223a2022313030222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
23	2026-12-24 21:24:12.093063+00	79382198-40cf-d0da-022e-f6cdcbcfb9c9	\N	f	pagsmile	default	punreadable-cleared	unreadable-cleared	SUCCESS	import	\N	amount is not a plain decimal within range	{"claim":{"outcome":"succeeded"},"direction":"payin"}	\\x7b2274726164655f6e6f223a202270756e7265616461626c652d636c6561726564222c20226f75745f74726164655f6e6f223a2022756e7265616461626c652d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a2022312c35222c202263757272656e6379223a202242524c227d	\N	\N	\N	t
35	2026-12-24 21:24:14.495474+00	22c31956-d5bb-9da4-9cd3-0e10ada54130	\N	f	pagsmile	default	ph2	half-cleared	SUCCESS	import	\N	\N	{"claim":{"outcome":"succeeded"},"direction":"payin","money":{"amount":"20","currency":"BRL"}}	\\x7b2274726164655f6e6f223a2022706832222c20226f75745f74726164655f6e6f223a202268616c662d636c6561726564222c202274726164655f737461747573223a202253554343455353222c2022616d6f756e74223a20223230222c202263757272656e6379223a202242524c227d	\N	\N	\N	f
\.
COPY payhook.stored_payments (first_seen_at, updated_at, state_since, revision, version, state, outcome, provider, account, payment_id, order_ref, direction, amount, currency, refunded_amount, asked_amount, asked_currency, concerns, provider_status, provider_sub_status, method, error_code, error_message, ledger, order_updated_at, is_acknowledged) FROM stdin;
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	ppaid	paid	payin	100	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pshort	short	payin	90	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pshort-seen	short-seen	payin	90	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pa1	parts	payin	60	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pa2	parts	payin	40	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	partially_refunded	succeeded	pagsmile	default	pitem-refunded	item-refunded	payin	100	BRL	30	\N	\N	\N	SUCCESS	\N	\N	\N	\N	{"words":["succeeded",["SUCCESS",null,null,null]],"order_ref":["succeeded","item-refunded"],"direction":["succeeded","payin"],"money":["succeeded",{"amount":"100","currency":"BRL"}],"paid":[{"on":"100"},{"on":"BRL"},{"on":"item-refunded"}],"refunds":{"r":{"state":"succeeded","money":["succeeded",{"amount":"30","currency":"BRL"}],"undone":false,"amount_unsure":true}}}	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	2	succeeded	succeeded	pagsmile	default	pshort-cleared	short-cleared	payin	90	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	2	succeeded	succeeded	pagsmile	default	ph1	half-cleared	payin	10	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	2	succeeded	succeeded	pagsmile	default	pnovel-cleared	novel-cleared	payin	100	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	2	succeeded	succeeded	pagsmile	default	punreadable-cleared	unreadable-cleared	payin	\N	\N	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.407582+00	2026-12-24 21:24:12.407582+00	2026-12-21 21:24:13.085228+00	1	2	overpaid	overpaid	payout_gateway	default	pover-cleared	over-cleared	payin	150	BRL	0	\N	\N	{"amount_mismatch": "The outcome is overpaid, with 150 BRL. Settle the difference."}	overpaid	\N	\N	\N	\N	\N	\N	t
2026-12-24 21:24:12.706219+00	2026-12-24 21:24:12.706219+00	2026-12-21 21:24:13.085228+00	1	2	succeeded	succeeded	convergegate	default	pu	unexpected-cleared	payin	100	PLN	0	\N	\N	\N	COMPLETED	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	processing	processing	pagsmile	default	pstuck	stuck	payin	100	BRL	0	\N	\N	\N	PROCESSING	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pt1	twice-seen	payin	100	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pt2	twice-seen	payin	100	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pm	moved	payin	100	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	disputed	\N	pagsmile	default	loose	\N	payin	100	BRL	0	\N	\N	{"disputed": "A dispute is open. Send the provider your evidence."}	DISPUTE	\N	\N	\N	\N	{"words":[null,["DISPUTE",null,null,null]],"order_ref":null,"direction":[null,"payin"],"money":[null,{"amount":"100","currency":"BRL"}],"disputed_at":18446744073709551615}	\N	f
2026-12-24 21:24:12.407582+00	2026-12-24 21:24:12.407582+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	payout_gateway	default	ptenfold	tenfold	payin	1000	BRL	0	\N	\N	\N	completed	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.986429+00	2026-12-24 21:24:12.986429+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pis	partner-xyz	pis	pis	payin	\N	\N	0	\N	\N	\N	completed	\N	\N	\N	\N	\N	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:14.343697+00	2026-12-24 21:24:14.343697+00	3	3	charged_back	\N	pagsmile	default	pworse	worse	payin	100	BRL	0	\N	\N	{"disputed": "The money was charged back. Contest it or write it off."}	DISPUTE	\N	\N	\N	\N	{"words":[null,["DISPUTE",null,null,null]],"order_ref":[null,"worse"],"direction":[null,"payin"],"money":[null,{"amount":"100","currency":"BRL"}],"disputed_at":18446744073709551615,"charged_back_at":18446744073709551615}	\N	f
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	processing	processing	pagsmile	default	pstuck-seen	stuck-seen	payin	100	BRL	0	\N	\N	\N	PROCESSING	\N	\N	\N	\N	\N	\N	t
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	succeeded	succeeded	pagsmile	default	pfailed-seen	failed-seen	payin	100	BRL	0	\N	\N	{"refund_failed": "Refund \\"1\\" failed. Send it again if the customer is still owed it."}	SUCCESS	\N	\N	\N	\N	{"words":["succeeded",["SUCCESS",null,null,null]],"order_ref":["succeeded","failed-seen"],"direction":["succeeded","payin"],"money":["succeeded",{"amount":"100","currency":"BRL"}],"paid":[{"on":"100"},{"on":"BRL"},{"on":"failed-seen"}],"refunds":{"1":{"state":"failed","money":["failed",{"amount":"5","currency":"BRL"}],"undone":true}}}	\N	t
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	partially_refunded	succeeded	pagsmile	default	pundone-seen	undone-seen	payin	100	BRL	30	\N	\N	{"conflicting_statuses": "Refund \\"r \\\\\\"1\\\\\\"\\" was reported both succeeded and failed or canceled. Confirm with the provider what money moved."}	SUCCESS	\N	\N	\N	\N	{"words":["succeeded",["SUCCESS",null,null,null]],"order_ref":["succeeded","undone-seen"],"direction":["succeeded","payin"],"money":["succeeded",{"amount":"100","currency":"BRL"}],"paid":[{"on":"100"},{"on":"BRL"},{"on":"undone-seen"}],"refunds":{"r \\"1\\"":{"state":"succeeded","money":["succeeded",{"amount":"30","currency":"BRL"}],"undone":true,"amount_unsure":true}}}	\N	t
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	1	disputed	\N	pagsmile	default	pdisputed-seen	disputed-seen	payin	100	BRL	0	\N	\N	{"disputed": "A dispute is open. Send the provider your evidence."}	DISPUTE	\N	\N	\N	\N	{"words":[null,["DISPUTE",null,null,null]],"order_ref":[null,"disputed-seen"],"direction":[null,"payin"],"money":[null,{"amount":"100","currency":"BRL"}],"disputed_at":18446744073709551615}	\N	t
2026-12-24 21:24:12.157245+00	2026-12-24 21:24:12.157245+00	2026-12-21 21:24:13.085228+00	1	2	succeeded	succeeded	pagsmile	default	pconflict-cleared	conflict-cleared	payin	100	BRL	0	\N	\N	{"conflicting_statuses": "The payment was reported both succeeded and canceled. The events that say it was paid differ in amount. Confirm with the provider what money moved."}	SUCCESS	\N	\N	\N	\N	{"words":["succeeded",["SUCCESS",null,null,null]],"order_ref":["succeeded","conflict-cleared"],"direction":["succeeded","payin"],"money":["succeeded",{"amount":"100","currency":"BRL"}],"unpaid_end":"canceled","paid":["broken",{"on":"BRL"},{"on":"conflict-cleared"}]}	\N	t
2026-12-24 21:24:14.551515+00	2026-12-24 21:24:14.551515+00	2026-12-24 21:24:14.551515+00	1	1	succeeded	succeeded	pagsmile	default	ph2	half-cleared	payin	20	BRL	0	\N	\N	\N	SUCCESS	\N	\N	\N	\N	\N	\N	f
\.
COPY payhook.stored_status_calls (provider, account, called_at, result, failures, succeeded_at) FROM stdin;
\.
COPY payhook.watched_orders (order_ref, exceptions) FROM stdin;
short	{pagsmile|default|payin}
short-seen	{pagsmile|default|payin}
parts	{pagsmile|default|payin}
twice-seen	{}
item-refunded	{}
undone-seen	{}
overdue	{}
overdue-seen	{}
short-cleared	{}
conflict-cleared	{}
novel-cleared	{}
unreadable-cleared	{}
over-cleared	{payout_gateway|default|payin}
unexpected-cleared	{}
half-cleared	{pagsmile|default|payin}
\.
SELECT pg_catalog.setval('payhook.acknowledged_items_id_seq', 14, true);
SELECT pg_catalog.setval('payhook.acknowledgements_id_seq', 15, true);
SELECT pg_catalog.setval('payhook.clearances_id_seq', 7, true);
SELECT pg_catalog.setval('payhook.corrections_id_seq', 2, true);
SELECT pg_catalog.setval('payhook.delivery_requests_id_seq', 1, false);
SELECT pg_catalog.setval('payhook.feed_end', 1798147454560491, true);
SELECT pg_catalog.setval('payhook.order_problems_id_seq', 24, true);
SELECT pg_catalog.setval('payhook.probe', 1, true);
SELECT pg_catalog.setval('payhook.rejections_id_seq', 1, false);
SELECT pg_catalog.setval('payhook.repair_queue_id_seq', 1, false);
SELECT pg_catalog.setval('payhook.review_queue_id_seq', 77, true);
SELECT pg_catalog.setval('payhook.stored_events_id_seq', 35, true);
ALTER TABLE ONLY payhook.account_activity
    ADD CONSTRAINT account_activity_key PRIMARY KEY (provider, account);
ALTER TABLE ONLY payhook.stored_accounts
    ADD CONSTRAINT accounts_key PRIMARY KEY (provider, account);
ALTER TABLE ONLY payhook.acknowledged_items
    ADD CONSTRAINT acknowledged_items_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.acknowledgements
    ADD CONSTRAINT acknowledgements_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.amount_rules
    ADD CONSTRAINT amount_rules_key PRIMARY KEY (provider, direction);
ALTER TABLE ONLY payhook.stored_changes
    ADD CONSTRAINT changes_position PRIMARY KEY ("position");
ALTER TABLE ONLY payhook.clearances
    ADD CONSTRAINT clearances_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.corrections
    ADD CONSTRAINT corrections_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.definitions
    ADD CONSTRAINT definitions_key PRIMARY KEY (only_row);
ALTER TABLE ONLY payhook.stored_deliveries
    ADD CONSTRAINT deliveries_key PRIMARY KEY ("position", destination);
ALTER TABLE ONLY payhook.delivery_requests
    ADD CONSTRAINT delivery_requests_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.destinations
    ADD CONSTRAINT destinations_key PRIMARY KEY (destination);
ALTER TABLE ONLY payhook.erased_bodies
    ADD CONSTRAINT erased_bodies_key PRIMARY KEY (hash);
ALTER TABLE ONLY payhook.event_count_progress
    ADD CONSTRAINT event_count_progress_key PRIMARY KEY (only_row);
ALTER TABLE ONLY payhook.event_counts
    ADD CONSTRAINT event_counts_key PRIMARY KEY (hour);
ALTER TABLE ONLY payhook.stored_events
    ADD CONSTRAINT events_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.stored_events
    ADD CONSTRAINT events_once UNIQUE (digest);
ALTER TABLE ONLY payhook.expected_orders
    ADD CONSTRAINT expected_orders_key PRIMARY KEY (order_ref, provider, account);
ALTER TABLE ONLY payhook.leases
    ADD CONSTRAINT leases_key PRIMARY KEY (job);
ALTER TABLE ONLY payhook.list_markers
    ADD CONSTRAINT list_markers_key PRIMARY KEY (provider, account);
ALTER TABLE ONLY payhook.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY payhook.order_problems
    ADD CONSTRAINT order_problems_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.stored_payments
    ADD CONSTRAINT payments_key PRIMARY KEY (payment_id, provider, account);
ALTER TABLE ONLY payhook.refunds
    ADD CONSTRAINT refunds_key PRIMARY KEY (payment_id, provider, account, refund_id);
ALTER TABLE ONLY payhook.rejections
    ADD CONSTRAINT rejections_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.repair_queue
    ADD CONSTRAINT repair_queue_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.review_progress
    ADD CONSTRAINT review_progress_key PRIMARY KEY (only_row);
ALTER TABLE ONLY payhook.review_queue
    ADD CONSTRAINT review_queue_id PRIMARY KEY (id);
ALTER TABLE ONLY payhook.rights
    ADD CONSTRAINT rights_key PRIMARY KEY (level, privilege);
ALTER TABLE ONLY payhook.stored_status_calls
    ADD CONSTRAINT status_calls_key PRIMARY KEY (provider, account);
ALTER TABLE ONLY payhook.status_checks
    ADD CONSTRAINT status_checks_key PRIMARY KEY (order_ref, provider, account);
ALTER TABLE ONLY payhook.watched_orders
    ADD CONSTRAINT watched_orders_key PRIMARY KEY (order_ref);
CREATE INDEX accounts_by_shop ON payhook.stored_accounts USING btree (shop);
CREATE INDEX acknowledged_items_by_ref ON payhook.acknowledged_items USING btree (ref);
CREATE INDEX acknowledgements_by_item ON payhook.acknowledgements USING btree (COALESCE(payment_id, order_ref, (event_id)::text), reason);
CREATE INDEX clearances_by_order ON payhook.clearances USING btree (order_ref);
CREATE INDEX corrections_by_event ON payhook.corrections USING btree (event_id);
CREATE INDEX deliveries_in_order ON payhook.stored_deliveries USING btree (payment_id, provider, account, destination, "position");
CREATE INDEX deliveries_to_claim ON payhook.stored_deliveries USING btree (destination, ((attempts > 0)), next_attempt_at, "position") WHERE (next_attempt_at IS NOT NULL);
CREATE INDEX events_by_order ON payhook.stored_events USING btree (order_ref);
CREATE INDEX events_by_payment ON payhook.stored_events USING btree (payment_id);
CREATE INDEX events_listed_by_order ON payhook.stored_events USING btree (order_ref, payment_id) WHERE ((unreadable IS NOT NULL) OR unclear);
CREATE UNIQUE INDEX events_nonce_once ON payhook.stored_events USING btree (nonce) WHERE (nonce IS NOT NULL);
CREATE INDEX events_to_attend ON payhook.stored_events USING btree (received_at) WHERE (((unreadable IS NOT NULL) OR unclear) AND (NOT is_acknowledged));
CREATE INDEX events_to_prune ON payhook.stored_events USING btree (received_at, id) WHERE (body IS NOT NULL);
CREATE INDEX expected_orders_by_age ON payhook.expected_orders USING btree (provider, account, renewed_at);
CREATE INDEX expected_orders_by_first_registration ON payhook.expected_orders USING btree (expected_at);
CREATE INDEX order_problems_by_order ON payhook.order_problems USING btree (order_ref);
CREATE INDEX payments_by_attempt ON payhook.stored_payments USING btree (order_ref, provider, account, direction, payhook.attempt_rank(state), payment_id);
CREATE INDEX payments_by_order_time ON payhook.stored_payments USING btree (GREATEST(updated_at, order_updated_at));
CREATE INDEX payments_by_state ON payhook.stored_payments USING btree (state, is_acknowledged, state_since) WHERE (state <> 'succeeded'::payhook.order_state);
CREATE INDEX payments_of_concern_by_order ON payhook.stored_payments USING btree (order_ref, provider, account, direction) WHERE (concerns IS NOT NULL);
CREATE INDEX payments_to_attend ON payhook.stored_payments USING btree (order_ref, updated_at) WHERE ((concerns IS NOT NULL) AND (NOT is_acknowledged));
CREATE INDEX refunds_by_id ON payhook.refunds USING btree (refund_id);
CREATE INDEX rejections_by_quota ON payhook.rejections USING btree (quota, received_at) INCLUDE (quota_bytes);
CREATE INDEX review_queue_by_order ON payhook.review_queue USING btree (order_ref);
CREATE INDEX status_checks_not_found ON payhook.status_checks USING btree (not_found_at) WHERE (not_found_at IS NOT NULL);
CREATE TRIGGER guard_reading BEFORE UPDATE OF facts ON payhook.stored_events FOR EACH ROW EXECUTE FUNCTION payhook.guard_reading();
CREATE TRIGGER keep_erased BEFORE INSERT ON payhook.rejections FOR EACH ROW EXECUTE FUNCTION payhook.keep_erased();
CREATE TRIGGER review AFTER INSERT OR DELETE OR UPDATE ON payhook.expected_orders FOR EACH ROW EXECUTE FUNCTION payhook.registration_changed();
CREATE TRIGGER review AFTER UPDATE OF order_ref, payment_id, unreadable, unclear, voided_at ON payhook.stored_events FOR EACH ROW EXECUTE FUNCTION payhook.reading_changed();
ALTER TABLE ONLY payhook.stored_deliveries
    ADD CONSTRAINT deliveries_destination FOREIGN KEY (destination) REFERENCES payhook.destinations(destination) ON DELETE CASCADE;
ALTER TABLE ONLY payhook.delivery_requests
    ADD CONSTRAINT delivery_requests_destination FOREIGN KEY (destination) REFERENCES payhook.destinations(destination) ON DELETE CASCADE;
REVOKE ALL ON FUNCTION payhook.acknowledge(provider text, account text, reason text, ref text, note text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.acknowledge_all(provider text, account text, reason text, before timestamp with time zone, note text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.actor() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.advance_sequences() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.amount_differs(p payhook.stored_payments, x payhook.expected_orders) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.append_changes(changes payhook.stored_changes[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.batch_needs_review(payments payhook.payment_row[], refs text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.best_attempt(provider text, account text, order_ref text, direction text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.best_attempts(provider text, account text, order_ref text, direction text, most integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.changes_after(cursor text, max_rows integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.check_writable() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.claim_deliveries(name text, tried boolean, newest_first boolean, wanted integer, lease interval) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.claim_positions(wanted integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.clear_order(provider text, account text, order_ref text, note text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.count_events_up_to(most bigint, provider text, account text, order_ref text, payment_id text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.cursor_at(since timestamp with time zone) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.date_orders(refs text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.delivery_messages(positions bigint[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.delivery_turn(name text, delivered bigint[], failed bigint[], errors text[], retry_after_s double precision[], sending bigint[], wanted integer, retries integer, probe boolean, lease interval) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.doubts(provider text, account text, order_ref text, direction text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.events_named(ref text, provider text, account text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.expect_order(provider text, account text, order_ref text, amount numeric, currency text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.grant_access(role name, level text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.guard_reading() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.has_history(refs text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.hide(provider text, account text, reason text, order_ref text, payment_id text, event_id bigint, evidence text, note text, events_seen bigint, registration_seen timestamp with time zone, is_for_payment_alone boolean) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.hurry_deliveries(name text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.is_acknowledged(provider text, account text, reason text, order_ref text, payment_id text, event_id bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.is_plain(order_ref text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.keep_erased() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.leave_order(n payhook.payment_row, OUT row_id tid, OUT change payhook.stored_changes) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.lock_and_read(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.may_have_doubt(provider text, account text, payment_id text, order_ref text, outcome payhook.order_state, concerns text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.offer(level text, privilege text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.order_accounts(provider text, account text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.order_story(ref text, only_provider text, only_account text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.orders_named(order_ref text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.payment_for_fold(p payhook.stored_payments) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.payments_named(ref text, provider text, account text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.provider_name(written text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.queue_deliveries(name text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.queue_reviews(events payhook.event_row[], payments payhook.payment_row[], steps text[], left_orders payhook.stored_changes[], feed_head bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.queue_unreviewed(ids bigint[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.read_batch(locks bigint[], digests uuid[], nonces uuid[], payments payhook.payment_key[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.reading_changed() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.reason_name(written text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.registration(provider text, account text, order_ref text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.registration_changed() FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.registration_problems(provider text, account text, order_ref text, direction text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.rejection_evidence(ids bigint[], account_names text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.resend_deliveries(destination text, since timestamp with time zone) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.retry_deliveries(destination text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.review_acknowledged(refs text[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.review_order(ref text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.review_orders(ids bigint[], OUT reviewed bigint, OUT failure text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.rewind_deliveries(name text) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.save_accounts(settings jsonb, overwrite boolean) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.seen_so_far(provider text, account text, order_ref text, payment_id text, OUT events bigint, OUT registered_at timestamp with time zone, OUT is_for_payment_alone boolean) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.settle_deliveries(name text, delivered bigint[], failed bigint[], errors text[], retry_after_s double precision[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.step_for(n payhook.payment_row) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.store_batch(locks bigint[], digests uuid[], nonces uuid[], keys payhook.payment_key[], revisions bigint, events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.store_events(locks bigint[], digests uuid[], nonces uuid[], events payhook.event_row[], payments payhook.payment_row[], refunds payhook.refund_row[], is_odd boolean) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.take_turn(name text, delivered bigint[], failed bigint[], errors text[], wanted integer, lease interval) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.update_payments(payments payhook.new_payment[]) FROM PUBLIC;
REVOKE ALL ON FUNCTION payhook.write_batch(events payhook.new_event[], payments payhook.new_payment[], refunds payhook.new_refund[], guess_locks bigint[]) FROM PUBLIC;
