-- The last release's reviews and repairs find nothing to do. These take the names of tables that the upgrade drops.
create or replace view payhook.review_queue as select id, order_ref from payhook.stored_problems where false;
create or replace view payhook.repair_queue as
select id, provider, account, payment_id, event_id from payhook.stored_problems where false;
comment on view payhook.review_queue is 'Internal: empty, for a replica of the last release.';
comment on view payhook.repair_queue is 'Internal: empty, for a replica of the last release.';
