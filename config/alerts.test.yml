# Cases for alerts.yml. Run them with `promtool test rules config/alerts.test.yml`.
#
# A series has one value a minute. `0+6000x160` is high traffic, 100 a second, and `0x19 1x19 2x19 …` is low traffic,
# three an hour. Each check lists every alert that fires, so it also shows that no other does.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a healthy service is quiet at high traffic
    interval: 1m
    input_series:
      - &up { series: 'up{job="payhook"}', values: 1x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="unavailable"}', values: 0x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="invalid_signature"}', values: 0+5x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="1"}', values: 0+5990x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="2.5"}', values: 0+6000x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="+Inf"}', values: 0+6000x160 }
      - { series: 'payhook_ready', values: 1x160 }
      - { series: 'payhook_queue_depth', values: 200x160 }
    promql_expr_test:
      - eval_time: 30m
        expr: &firing count without (alertstate, severity, job, instance) (ALERTS{alertstate="firing"})
        exp_samples: []
      - { eval_time: 150m, expr: *firing, exp_samples: [] }

  - name: a healthy service is quiet at low traffic, and with none
    interval: 1m
    input_series:
      - *up
      - series: 'payhook_requests_total{provider="pagsmile", result="stored"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
      - { series: 'payhook_requests_total{provider="pagsmile", result="unavailable"}', values: 0x160 }
      - { series: 'payhook_requests_total{provider="pis", result="stored"}', values: 0x160 }
      - { series: 'payhook_requests_total{provider="pis", result="invalid_signature"}', values: 0x160 }
      - series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="1"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
      - series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="2.5"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
      - series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="+Inf"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
    promql_expr_test:
      - { eval_time: 30m, expr: *firing, exp_samples: [] }
      - { eval_time: 150m, expr: *firing, exp_samples: [] }

  - name: scanners alert nobody, even when no webhook comes
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0x160 }
      - { series: 'payhook_requests_total{provider="none", result="not_found"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="none", result="unavailable"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="missing_signature"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="request_timeout"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="invalid_signature"}', values: 0x19 1x140 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="none", le="1"}', values: 0x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="none", le="2.5"}', values: 0+6000x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="none", le="+Inf"}', values: 0+6000x160 }
    promql_expr_test:
      - { eval_time: 45m, expr: *firing, exp_samples: [] }
      - { eval_time: 150m, expr: *firing, exp_samples: [] }

  - name: a replica that cannot store, after a restart that was too short to tell
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_ready', values: 1 0 1x7 0x9 }
    promql_expr_test:
      - { eval_time: 3m, expr: *firing, exp_samples: [] }
      - eval_time: 13m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookNotReady"}', value: 1 }]

  - name: a replica that is down
    interval: 1m
    input_series:
      - *up
      - { series: 'up{job="payhook", instance="two"}', values: 1 0x9 }
    promql_expr_test:
      - { eval_time: 2m, expr: *firing, exp_samples: [] }
      - eval_time: 4m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookNotReady"}', value: 1 }]

  - name: no replica is scraped
    interval: 1m
    input_series: []
    promql_expr_test:
      - eval_time: 6m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookNotScraped"}', value: 1 }]

  - name: one webhook in 50 gets a 503, at high traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="unavailable"}', values: 0x39 120+120x20 2520x20 }
    promql_expr_test:
      - { eval_time: 42m, expr: *firing, exp_samples: [] }
      - eval_time: 46m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookAnswering503", provider="pagsmile"}', value: 1 }]
      - { eval_time: 65m, expr: *firing, exp_samples: [] }

  - name: a failover of some seconds pages nobody at high traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0+6000x160 }
      - { series: 'payhook_requests_total{provider="pagsmile", result="unavailable"}', values: 0x39 2000x60 }
    promql_expr_test:
      - { eval_time: 41m, expr: *firing, exp_samples: [] }
      - { eval_time: 46m, expr: *firing, exp_samples: [] }
      - { eval_time: 60m, expr: *firing, exp_samples: [] }

  - name: every webhook gets a 503, at low traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0x160 }
      - series: 'payhook_requests_total{provider="pagsmile", result="unavailable"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
    promql_expr_test:
      - { eval_time: 19m, expr: *firing, exp_samples: [] }
      - eval_time: 26m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookAnswering503", provider="pagsmile"}', value: 1 }]
      - eval_time: 59m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookAnswering503", provider="pagsmile"}', value: 1 }]

  - name: a wrong secret, at high traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0+6000x120 720000x39 }
      - series: 'payhook_requests_total{provider="pagsmile", result="invalid_signature"}'
        values: 0x120 6000+6000x39
    promql_expr_test:
      - { eval_time: 130m, expr: *firing, exp_samples: [] }
      - eval_time: 145m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookRefusingAProvider", provider="pagsmile"}', value: 1 }]

  - name: a wrong secret, at low traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0x160 }
      - series: 'payhook_requests_total{provider="pagsmile", result="invalid_signature"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
    promql_expr_test:
      - { eval_time: 45m, expr: *firing, exp_samples: [] }
      - eval_time: 80m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookRefusingAProvider", provider="pagsmile"}', value: 1 }]
      - eval_time: 139m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookRefusingAProvider", provider="pagsmile"}', value: 1 }]

  - name: a provider posts to a wrong path, at low traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_requests_total{provider="pagsmile", result="stored"}', values: 0x160 }
      - series: 'payhook_requests_total{provider="pagsmile", result="not_found"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
    promql_expr_test:
      - eval_time: 80m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookRefusingAProvider", provider="pagsmile"}', value: 1 }]

  - name: one webhook in 20 is slow, at high traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="1"}', values: 0+5700x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="2.5"}', values: 0+6000x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="+Inf"}', values: 0+6000x160 }
    promql_expr_test:
      - { eval_time: 5m, expr: *firing, exp_samples: [] }
      - eval_time: 12m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookSlow"}', value: 1 }]

  - name: every webhook is slow, at low traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="1"}', values: 0x160 }
      - series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="2.5"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
      - series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="+Inf"}'
        values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19
    promql_expr_test:
      - { eval_time: 35m, expr: *firing, exp_samples: [] }
      - eval_time: 55m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookSlow"}', value: 1 }]
      - eval_time: 139m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookSlow"}', value: 1 }]

  - name: one slow webhook is no alert, at low traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="1"}', values: 0x160 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="2.5"}', values: 0x19 1x140 }
      - { series: 'payhook_request_duration_seconds_bucket{provider="pagsmile", le="+Inf"}', values: 0x19 1x140 }
    promql_expr_test:
      - { eval_time: 24m, expr: *firing, exp_samples: [] }
      - { eval_time: 45m, expr: *firing, exp_samples: [] }

  - name: the queue stays long, after a burst that passed
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_queue_depth', values: 0 5000 0x7 5000x9 }
    promql_expr_test:
      - { eval_time: 3m, expr: *firing, exp_samples: [] }
      - eval_time: 13m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookQueueFilling"}', value: 1 }]

  - name: database errors, at high traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_database_errors_total{task="write"}', values: 0+6000x160 }
    promql_expr_test:
      - { eval_time: 5m, expr: *firing, exp_samples: [] }
      - eval_time: 12m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookDatabaseErrors", task="write"}', value: 1 }]

  - name: database errors, at low traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_database_errors_total{task="write"}', values: 0x19 1x19 2x19 3x19 4x19 5x19 6x19 7x19 }
    promql_expr_test:
      - { eval_time: 30m, expr: *firing, exp_samples: [] }
      - eval_time: 70m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookDatabaseErrors", task="write"}', value: 1 }]
      - eval_time: 139m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookDatabaseErrors", task="write"}', value: 1 }]

  - name: one burst of database errors is no alert
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_database_errors_total{task="write"}', values: 0x19 500x140 }
    promql_expr_test:
      - { eval_time: 24m, expr: *firing, exp_samples: [] }
      - { eval_time: 35m, expr: *firing, exp_samples: [] }
      - { eval_time: 70m, expr: *firing, exp_samples: [] }

  - name: one item needs attention, and then thousands
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_needs_attention{provider="pagsmile", reason="paid_twice"}', values: 1x19 5000x19 0x9 }
    promql_expr_test:
      - { eval_time: 10m, expr: *firing, exp_samples: [] }
      - eval_time: 16m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookNeedsAttention", provider="pagsmile", reason="paid_twice"}', value: 1 }]
      - eval_time: 35m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookNeedsAttention", provider="pagsmile", reason="paid_twice"}', value: 1 }]
      - { eval_time: 41m, expr: *firing, exp_samples: [] }

  - name: abandoned checkouts do not raise the alert for money
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_needs_attention{provider="pagsmile", reason="overdue"}', values: 500x30 }
    promql_expr_test:
      - eval_time: 20m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookPaymentsWaiting", provider="pagsmile", reason="overdue"}', value: 1 }]

  - name: an account begins to decline everything at high traffic, while one that always declines most is quiet
    interval: 1m
    input_series:
      - &up_long { series: 'up{job="payhook"}', values: 1x900 }
      - { series: 'payhook_outcomes_total{provider="stripe", account="a", direction="payin", outcome="paid"}', values: 0+90x480 43200x60 }
      - { series: 'payhook_outcomes_total{provider="stripe", account="a", direction="payin", outcome="declined"}', values: 0+10x480 4900+100x60 }
      - { series: 'payhook_outcomes_total{provider="stripe", account="b", direction="payin", outcome="paid"}', values: 0+30x540 }
      - { series: 'payhook_outcomes_total{provider="stripe", account="b", direction="payin", outcome="declined"}', values: 0+70x540 }
    promql_expr_test:
      - { eval_time: 485m, expr: *firing, exp_samples: [] }
      - eval_time: 496m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookApprovalsFalling", provider="stripe", account="a"}', value: 1 }]

  - name: an account begins to decline everything at low traffic, and the first few declines are no alert
    interval: 1m
    input_series:
      - *up_long
      - series: 'payhook_outcomes_total{provider="stripe", account="a", direction="payin", outcome="paid"}'
        values: 0+0.05x480 24.001x420
      - series: 'payhook_outcomes_total{provider="stripe", account="a", direction="payin", outcome="declined"}'
        values: 0x480 0+0.05x420
    promql_expr_test:
      - { eval_time: 560m, expr: *firing, exp_samples: [] }
      - eval_time: 700m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookApprovalsFalling", provider="stripe", account="a"}', value: 1 }]

  - name: a destination falls behind, while a busy one keeps up
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_forward_oldest_seconds{destination="shop"}', values: 0+60x30 }
      - { series: 'payhook_forward_oldest_seconds{destination="busy"}', values: 20x30 }
    promql_expr_test:
      - { eval_time: 12m, expr: *firing, exp_samples: [] }
      - eval_time: 17m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookForwardingBehind", destination="shop"}', value: 1 }]

  - name: an account's status calls keep failing, however few they are
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_status_calls_failing{provider="pagsmile", account="default"}', values: 0 1x29 0x9 }
    promql_expr_test:
      - { eval_time: 10m, expr: *firing, exp_samples: [] }
      - eval_time: 17m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookStatusCallsFailing", provider="pagsmile", account="default"}', value: 1 }]
      - { eval_time: 32m, expr: *firing, exp_samples: [] }

  - name: a silent account has one alert, which names it
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_account_silent{provider="pagsmile", account="default"}', values: 0 1x29 0x9 }
      - { series: 'payhook_needs_attention{provider="pagsmile", reason="silent"}', values: 0 1x29 0x9 }
    promql_expr_test:
      - { eval_time: 3m, expr: *firing, exp_samples: [] }
      - eval_time: 25m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookAccountSilent", provider="pagsmile", account="default"}', value: 1 }]
      - { eval_time: 32m, expr: *firing, exp_samples: [] }

  - name: a job keeps failing, after one try that failed alone
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_job_failing{job_name="prune"}', values: 0 1 0x17 1x19 0x9 }
    promql_expr_test:
      - { eval_time: 15m, expr: *firing, exp_samples: [] }
      - eval_time: 32m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookJobFailing", job_name="prune"}', value: 1 }]
      - { eval_time: 42m, expr: *firing, exp_samples: [] }

  - name: webhooks are being lost, at high traffic
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_status_call_changes_total{provider="pagsmile"}', values: 0x9 50+50x60 }
    promql_expr_test:
      - { eval_time: 9m, expr: *firing, exp_samples: [] }
      - eval_time: 12m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookWebhooksLost", provider="pagsmile"}', value: 1 }]

  - name: one webhook was lost, at low traffic, and its counter is new
    interval: 1m
    input_series:
      - *up
      - { series: 'payhook_status_call_changes_total{provider="pagsmile"}', values: _x20 1x140 }
    promql_expr_test:
      - { eval_time: 19m, expr: *firing, exp_samples: [] }
      - eval_time: 22m
        expr: *firing
        exp_samples: [{ labels: '{alertname="PayhookWebhooksLost", provider="pagsmile"}', value: 1 }]
      - { eval_time: 90m, expr: *firing, exp_samples: [] }
