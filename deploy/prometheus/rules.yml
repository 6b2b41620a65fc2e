groups:
  - name: stream-dsssp
    rules:
      - alert: DssspNetworkDown
        # The second half catches a network whose workers have all gone silent.
        expr: |
          max by (network) (dsssp_ready) == 0
          or (max by (network) (max_over_time(dsssp_ready[1d])) unless max by (network) (dsssp_ready))
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No worker is running {{ $labels.network }}. /readyz says why.

      - alert: DssspNetworkFailing
        expr: max by (network) (dsssp_phase{phase=~"failing|stopped"}) == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} has an error that will not pass by itself. /readyz names it.

      - alert: DssspInputHeldBack
        # Lag ends at an open transaction, so the rules on lag cannot see this.
        expr: max by (network, partition) (dsssp_held_back_seconds) > 30
        labels: {severity: critical}
        annotations:
          summary: A producer's open transaction holds up partition {{ $labels.partition }} for {{ $labels.network }}.

      - alert: DssspCommitsStalled
        # An idle network commits nothing either, so there must be input waiting.
        expr: |
          time() - max by (network) (dsssp_last_commit_timestamp_seconds) > 60
          and sum by (network) (dsssp_consumer_lag_records) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: Events are waiting for {{ $labels.network }}, and none is being committed.

      - alert: DssspLagHigh
        expr: sum by (network) (max by (network, partition) (dsssp_consumer_lag_records)) > 10000
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Network {{ $labels.network }} is {{ $value }} events behind.

      - alert: DssspLatencyHigh
        expr: histogram_quantile(0.99, sum by (network, le) (rate(dsssp_event_latency_seconds_bucket[5m]))) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 1% of events for {{ $labels.network }} take more than a second to commit.

      - alert: DssspFeedRejected
        # The network is running and has no lag, so no other critical rule sees this.
        expr: |
          sum by (network) (increase(dsssp_dead_letters_total[10m])) >= 10
          unless sum by (network) (increase(dsssp_events_total{outcome=~"applied|unchanged"}[10m])) > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} rejects all of its input, so its distances are stale. The dead letters say why.

      - alert: DssspDeadLetters
        expr: sum by (network, reason) (increase(dsssp_dead_letters_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Network {{ $labels.network }} rejected events as {{ $labels.reason }}.

      - alert: DssspEdgesSplit
        expr: sum by (network) (increase(dsssp_split_edges_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Producers for {{ $labels.network }} put one edge on two partitions. Key events by edge.

      - alert: DssspVerticesUnreachable
        # Quiet while DssspSiteCutOff names them all.
        expr: |
          max by (network) (dsssp_unreachable_watched_vertices) > 0
          unless max by (network) (dsssp_unreachable_watched_vertices)
            <= count by (network) (min by (network, vertex) (dsssp_watch_reachable) == 0)
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} has no route to {{ $value }} of its watched vertices.

      # The rest need --watch-metrics.
      - alert: DssspSiteCutOff
        expr: min by (network, vertex) (dsssp_watch_reachable) == 0
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} has no route to {{ $labels.vertex }}.

      - alert: DssspSiteOverLimit
        expr: |
          max by (network, vertex) (dsssp_watch_distance and dsssp_watch_breached == 1)
          unless min by (network, vertex) (dsssp_watch_reachable) == 0
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.vertex }} is over its limit in {{ $labels.network }}, at {{ printf "%.6g" $value }}.'

      - alert: DssspWatchesOmitted
        expr: max by (network) (dsssp_omitted_watches) > 0
        labels: {severity: warning}
        annotations:
          summary: Network {{ $labels.network }} has {{ $value }} watches that the rules for sites cannot see.
