select count(*) filter (where is_left_out) as left_out, exists (table payhook.refold_progress) as is_incomplete,
    coalesce(array_agg(distinct provider) filter (where is_at_total), '{}') as at_totals,
    greatest(max(recorded_at), (select max(recorded_at) from m)) as last_recorded_at
from without_amounts
