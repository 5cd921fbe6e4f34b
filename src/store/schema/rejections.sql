-- What the URL gave as an account could be a misplaced token, so it comes back only if the caller knows it already.
create or replace function payhook.rejection_evidence(ids bigint[], account_names text[])
returns table (id bigint, body bytea, signature text, other_signature text, token_hash bytea, path_account text)
language sql stable security definer set search_path = pg_catalog, pg_temp as $$
    select r.id, r.body, r.signature, r.other_signature, r.token_hash,
        case when r.path_account = any ($2) then r.path_account when r.path_account is not null then '' end
    from payhook.rejections r where r.id = any ($1) and r.body is not null
$$;
comment on function payhook.rejection_evidence is
    'Internal: what payhook rejections needs to try other keys on kept bodies.';
select payhook.offer('operator', 'execute on function payhook.rejection_evidence');

-- THE RULE for a refused request: if it could be genuine, it needs a person until it is recovered, which removes its row,
-- is stored by a retry, or is dismissed.
create or replace view payhook.refusals as
select id, provider, account, reason, detail, received_at, source_ip, may_be_genuine and dismissed_at is null
    and not exists (select from unnest(digests) d, payhook.stored_events e where e.digest = d offset 0) as needs_a_person
from payhook.rejections;
comment on view payhook.refusals is 'Internal: rejections, with nothing that is secret.';
comment on column payhook.refusals.needs_a_person is 'It could be genuine, and is neither stored by now nor dismissed.';
select payhook.offer('reader', 'select on payhook.refusals');

create or replace function payhook.dismiss_rejections(ids bigint[], note text) returns bigint
language sql security definer set search_path = pg_catalog, pg_temp as $$
    with dismissed as (
        update payhook.rejections set dismissed_at = now() where id = any (array(
            select id from payhook.refusals where id = any ($1) and needs_a_person)) returning provider, account, reason
    )
    select coalesce(sum(count), 0) from (select provider, account, reason, count(*) from dismissed group by 1, 2, 3) d,
        payhook.record('dismiss', provider, account, null, null, format('%s refused with %s', count, reason), $2)
$$;
comment on function payhook.dismiss_rejections is 'Says that some rejections need nobody. They can still be recovered. Returns how many.';
select payhook.offer('operator', 'execute on function payhook.dismiss_rejections');
