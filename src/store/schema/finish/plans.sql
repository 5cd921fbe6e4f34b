-- A function keeps its plans for as long as its session lasts. Tables and queues swing between empty and huge meanwhile,
-- and a plan that was made for an empty one would go on scanning it. Every look-up names a key that only one index leads
-- with, so these entry points, and all that they call, are left nothing but that index.
do $$
declare
    name text;
begin
    foreach name in array '{store_batch, read_batch, keep_erased, claim_reviews, review, announce, sweep, watch, verdict_of,
        problems_now, late_and_unwatched, is_hidden, is_awaited, seen_so_far, order_changed, order_as_json, changes_after, delivery_turn,
        delivery_messages, unwatched, order_story, count_problems}'::text[]
    loop
        execute format('alter function payhook.%I set plan_cache_mode = force_generic_plan set jit = off
            set enable_seqscan = off set enable_bitmapscan = off set enable_hashjoin = off set enable_mergejoin = off', name);
    end loop;
    alter function payhook.clear_order(text, text, text, text, text) set jit = off;
end $$;
