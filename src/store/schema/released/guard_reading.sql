-- The first release's replay rewrites an event's reading by itself. Later releases say that it is them.
create or replace function payhook.guard_reading() returns trigger
language plpgsql as $$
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

do $$ begin
    if not exists (
        select from pg_trigger where tgrelid = 'payhook.stored_events'::regclass and tgname = 'guard_reading'
    ) then
        create trigger guard_reading before update of facts on payhook.stored_events
        for each row execute function payhook.guard_reading();
    end if;
end $$;

comment on function payhook.guard_reading is
    'Internal: keeps the first release''s replay from undoing what a later one read or voided.';
revoke execute on function payhook.guard_reading from public;
