# Prometheus alert rules. They assume that the scrape job is named payhook. alerts.test.yml has their cases.
#
# A merchant may get thousands of webhooks a second, or three an hour. A rule on a counter therefore has a short
# window for the first, and for the second a window that is longer than the gaps between webhooks.
groups:
  - name: payhook
    rules:
      - alert: PayhookNotReady
        expr: up{job="payhook"} == 0 or payhook_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is down or cannot store a webhook. Its log names the cause."

      - alert: PayhookNotScraped
        expr: absent(up{job="payhook"})
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Prometheus knows no replica of payhook, so no other alert can fire."

      - alert: PayhookAnswering503
        expr: >
          sum by (provider) (increase(payhook_requests_total{provider!="none", result="unavailable"}[2m])) > 0
          or
          sum by (provider) (increase(payhook_requests_total{provider!="none", result="unavailable"}[30m]))
          > 0.1 * sum by (provider) (increase(payhook_requests_total{result=~"stored|duplicate|unavailable"}[30m]))
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.provider }} is getting 503s, and will not retry for ever."

      # Scanners send what has no provider's route, no signature or no end, so those refusals are left out.
      - record: provider:refused_webhooks:increase15m
        expr: >
          sum by (provider) (increase(payhook_requests_total{provider!="none",
            result!~"stored|duplicate|unavailable|missing_signature|request_timeout|incomplete_body"}[15m]))
      - record: provider:refused_webhooks:increase2h
        expr: >
          sum by (provider) (increase(payhook_requests_total{provider!="none",
            result!~"stored|duplicate|unavailable|missing_signature|request_timeout|incomplete_body"}[2h]))
      - alert: PayhookRefusingAProvider
        expr: >
          provider:refused_webhooks:increase15m > 10
          > sum by (provider) (increase(payhook_requests_total{result=~"stored|duplicate"}[15m]))
          or
          provider:refused_webhooks:increase2h > 2.5
          > sum by (provider) (increase(payhook_requests_total{result=~"stored|duplicate"}[2h]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Most of {{ $labels.provider }}'s requests are refused. `payhook rejections` names the likely cause."

      - alert: PayhookSlow
        expr: >
          histogram_quantile(0.99, sum by (le) (rate(payhook_request_duration_seconds_bucket{provider!="none"}[5m]))) > 1
          or
          histogram_quantile(0.5, sum by (le) (rate(payhook_request_duration_seconds_bucket{provider!="none"}[1h]))) > 1
          and sum(increase(payhook_request_duration_seconds_bucket{provider!="none", le="+Inf"}[1h])) > 1.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Webhooks keep taking over a second. The payout gateway gives up after three."

      - alert: PayhookQueueFilling
        expr: payhook_queue_depth > 1000
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Webhooks reach {{ $labels.instance }} faster than PostgreSQL stores them."

      - alert: PayhookDatabaseErrors
        expr: >
          sum by (task) (increase(payhook_database_errors_total[5m])) > 0
          or
          sum by (task) (increase(payhook_database_errors_total[30m])) > 0
          and sum by (task) (increase(payhook_database_errors_total[1h] offset 35m)) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The task {{ $labels.task }} keeps failing in PostgreSQL."

      - alert: PayhookNeedsAttention
        expr: max by (provider, reason) (payhook_needs_attention{reason!~"silent|stuck|overdue"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} {{ $labels.reason }} problem(s) of {{ $labels.provider }} are in payhook.needs_attention."

      # Most of these are abandoned checkouts, so they have an alert of their own, which can be muted.
      - alert: PayhookPaymentsWaiting
        expr: max by (provider, reason) (payhook_needs_attention{reason=~"stuck|overdue"}) > 0
        for: 15m
        labels: { severity: info }
        annotations:
          summary: "{{ $value }} payment(s) or order(s) of {{ $labels.provider }} are {{ $labels.reason }}."

      - record: account:approval_rate:week_before
        expr: >
          sum by (provider, account) (increase(payhook_outcomes_total{direction="payin", outcome="paid"}[7d] offset 6h))
          / sum by (provider, account) (increase(payhook_outcomes_total{direction="payin"}[7d] offset 6h))
      - alert: PayhookApprovalsFalling
        expr: >
          sum by (provider, account) (increase(payhook_outcomes_total{direction="payin", outcome="paid"}[15m]))
          / (sum by (provider, account) (increase(payhook_outcomes_total{direction="payin"}[15m])) > 30)
          < 0.5 * account:approval_rate:week_before
          or
          sum by (provider, account) (increase(payhook_outcomes_total{direction="payin", outcome="paid"}[6h]))
          / (sum by (provider, account) (increase(payhook_outcomes_total{direction="payin"}[6h])) > 12)
          < 0.5 * account:approval_rate:week_before
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.provider }}.{{ $labels.account }} approves under half its usual share. The Overview has its decline codes."

      - alert: PayhookForwardingBehind
        expr: max by (destination) (payhook_forward_oldest_seconds) > 600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.destination }} is over ten minutes behind. payhook.deliveries says why."

      - alert: PayhookStatusCallsFailing
        expr: max by (provider, account) (payhook_status_calls_failing) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Status calls of {{ $labels.provider }}.{{ $labels.account }} keep failing. payhook.status_checks says why."

      # A counter that first appears at 1 shows no increase, so one that is new counts too.
      - alert: PayhookWebhooksLost
        expr: >
          sum by (provider) (
            increase(payhook_status_call_changes_total[1h]) > 0
            or (payhook_status_call_changes_total > 0 unless payhook_status_call_changes_total offset 1h)
          )
        labels: { severity: warning }
        annotations:
          summary: "A status call found a change that no webhook of {{ $labels.provider }} told. Check its webhook URL."

      - alert: PayhookAccountSilent
        expr: max by (provider, account) (payhook_account_silent) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.provider }}.{{ $labels.account }} has had no webhook for its quiet_after."

      - alert: PayhookJobFailing
        expr: max by (job_name) (payhook_job_failing) == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The background job {{ $labels.job_name }} keeps failing. The log names the cause."
