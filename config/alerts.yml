# Prometheus alert rules. They assume that the scrape job is named payhook.
groups:
  - name: payhook
    rules:
      - alert: PayhookNotReady
        expr: up{job="payhook"} == 0 or payhook_ready == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is down or cannot commit. Its log names the cause."
      - alert: PayhookAnswering503
        expr: sum by (provider) (rate(payhook_requests_total{result="unavailable"}[2m])) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.provider }} is getting 503s, and will not retry for ever."
      - alert: PayhookRefusingAProvider
        expr: >
          sum by (provider) (increase(payhook_requests_total{result!~"stored|duplicate|unavailable"}[15m]))
          > sum by (provider) (increase(payhook_requests_total{result=~"stored|duplicate"}[15m]))
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "Most of {{ $labels.provider }}'s requests are refused. If a secret is wrong, mend it and replay --rejected."
      - alert: PayhookSlow
        expr: histogram_quantile(0.99, sum by (le) (rate(payhook_request_duration_seconds_bucket[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One webhook in 100 takes over a second. The payout gateway gives up after three."
      - alert: PayhookQueueFilling
        expr: payhook_queue_depth > 1000
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "Webhooks reach {{ $labels.instance }} faster than PostgreSQL stores them."
      - alert: PayhookDatabaseErrors
        expr: sum by (task) (rate(payhook_database_errors_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The task {{ $labels.task }} keeps failing in PostgreSQL."
      - alert: PayhookNeedsAttention
        expr: max by (provider, reason) (payhook_needs_attention) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} {{ $labels.reason }} item(s) of {{ $labels.provider }} are in payhook.needs_attention."
      - alert: PayhookStatusCallsFailing
        expr: >
          sum by (provider) (increase(payhook_status_calls_total{result="failed"}[1h]))
          > sum by (provider) (increase(payhook_status_calls_total[1h])) / 2
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "Most status calls fail. payhook.status_checks says why."
      - alert: PayhookForwardingBehind
        expr: max by (destination) (payhook_forward_oldest_seconds) > 600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.destination }} is over ten minutes behind. payhook.deliveries says why."
