-- Making a trigger locks its table, so one that is there is left alone.
do $$
declare
    t record;
begin
    for t in select * from (values
        ('review', 'expected_orders', 'after insert or update or delete', 'order_changed'),
        ('review', 'cancellations', 'after insert or update or delete', 'order_changed'),
        ('review', 'stored_accounts', 'after insert or update or delete', 'settings_changed'),
        ('review', 'stored_events', 'after update of order_ref, payment_id, unreadable, unclear, voided_at', 'reading_changed'),
        ('keep_erased', 'rejections', 'before insert', 'keep_erased')
    ) wanted (name, relation, events, function)
    where not exists (select from pg_trigger where tgrelid = ('payhook.' || relation)::regclass and tgname = name)
    loop
        execute format('create trigger %I %s on payhook.%I for each row execute function payhook.%I()',
            t.name, t.events, t.relation, t.function);
    end loop;
end $$;
