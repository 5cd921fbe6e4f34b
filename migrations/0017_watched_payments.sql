-- The flag keeps its place in payments_by_state, which is too large to build again for a new meaning.
set local lock_timeout = '3s';
lock table payhook.stored_payments in share update exclusive mode;
set local lock_timeout = '100ms';

alter table payhook.stored_payments rename column is_acknowledged to is_watched;
comment on column payhook.stored_payments.is_watched is
    'It has been open for long enough that reviews look whether it is stuck.';
