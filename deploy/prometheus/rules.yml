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
        # This rule and the next two stay quiet while the rules for sites name every watch concerned.
        expr: |
          max by (network) (dsssp_unreachable_watched_vertices) > 0
          unless max by (network) (dsssp_unreachable_watched_vertices)
            <= count by (network) (min by (network, vertex, source) (dsssp_watch_reachable) == 0)
        labels: {severity: critical}
        annotations:
          summary: Network {{ $labels.network }} has no route to {{ $value }} of its watched vertices.

      - alert: DssspWatchesAtRisk
        expr: |
          max by (network) (dsssp_watches_at_risk) > 0
          unless max by (network) (dsssp_watches_at_risk)
            <= count by (network) (max by (network, vertex, source) (dsssp_watch_at_risk) == 1)
        labels: {severity: warning}
        annotations:
          summary: Network {{ $labels.network }} is one failure from an outage or a breach at {{ $value }} of its watches. /v1/risks names them.

      - alert: DssspPlannedBreach
        # Prometheus cannot write out a time that is centuries away.
        expr: |
          min by (network) (dsssp_next_planned_breach_timestamp_seconds)
          unless min by (network) (dsssp_next_planned_breach_timestamp_seconds)
            >= min by (network) (dsssp_watch_planned_breach_timestamp_seconds)
        labels: {severity: warning}
        annotations:
          summary: >-
            Planned incidents will cut off a watch in network {{ $labels.network }}, or take it over its limit,
            starting {{ if gt $value 9e9 }}after 2250{{ else }}{{ humanizeTimestamp $value | reReplaceAll `:[0-9.]+ \+0000` "" }}{{ end }}.
            /v1/outlook names it.

      - alert: DssspWarningsLate
        expr: max by (network) (dsssp_risks_age_seconds > 600 or dsssp_outlook_age_seconds > 600)
        labels: {severity: warning}
        annotations:
          summary: The risks or the outlook of network {{ $labels.network }} are {{ humanizeDuration $value }} out of date.

      # The rest need --watch-metrics. Only a pair has the label `source`.
      # Rules cannot share a template, so each message first looks up the site's name, its unit and its limit.
      # A distance has four digits, or more if that is needed to tell it from the limit.
      - alert: DssspSiteCutOff
        expr: min by (network, vertex, source) (dsssp_watch_reachable) == 0
        labels: {severity: critical}
        annotations:
          summary: |-
            {{- $watch := printf "{network=%q,vertex=%q,source=%q}" $labels.network $labels.vertex $labels.source -}}
            {{- $site := $labels.vertex }}{{ $source := $labels.source }}{{ $unit := "" -}}
            {{- range query (print "dsssp_watch_info" $watch) }}{{ $site = .Labels.name -}}
            {{- $source = .Labels.source_name }}{{ with .Labels.unit }}{{ $unit = print " " . }}{{ end }}{{ end -}}
            {{ $site }} is cut off{{ with $source }} from {{ . }}{{ end }} (network {{ $labels.network }}).

      - alert: DssspSiteOverLimit
        expr: |
          max by (network, vertex, source) (dsssp_watch_distance and dsssp_watch_breached == 1)
          unless min by (network, vertex, source) (dsssp_watch_reachable) == 0
        labels: {severity: warning}
        annotations:
          summary: |-
            {{- $watch := printf "{network=%q,vertex=%q,source=%q}" $labels.network $labels.vertex $labels.source -}}
            {{- $site := $labels.vertex }}{{ $source := $labels.source }}{{ $unit := "" -}}
            {{- range query (print "dsssp_watch_info" $watch) }}{{ $site = .Labels.name -}}
            {{- $source = .Labels.source_name }}{{ with .Labels.unit }}{{ $unit = print " " . }}{{ end }}{{ end -}}
            {{- $limit := "" }}{{ range query (print "dsssp_watch_limit" $watch) }}{{ $limit = printf "%.10g" .Value }}{{ end -}}
            {{- $distance := printf "%.4g" $value }}{{ if ge $value 1000.0 }}{{ $distance = printf "%.0f" $value }}{{ end -}}
            {{- if eq $distance $limit }}{{ $distance = printf "%.10g" $value }}{{ end -}}
            {{ $site }} is {{ $distance }}{{ $unit }} {{ with $source }}from {{ . }}{{ else }}away{{ end }}
            {{- with $limit }}, over its limit of {{ . }}{{ $unit }}{{ end }} (network {{ $labels.network }}).

      - alert: DssspSiteAtRisk
        expr: max by (network, vertex, source) (dsssp_watch_worst_distance and dsssp_watch_at_risk == 1)
        labels: {severity: warning}
        annotations:
          summary: |-
            {{- $watch := printf "{network=%q,vertex=%q,source=%q}" $labels.network $labels.vertex $labels.source -}}
            {{- $site := $labels.vertex }}{{ $source := $labels.source }}{{ $unit := "" -}}
            {{- range query (print "dsssp_watch_info" $watch) }}{{ $site = .Labels.name -}}
            {{- $source = .Labels.source_name }}{{ with .Labels.unit }}{{ $unit = print " " . }}{{ end }}{{ end -}}
            {{- $limit := "" }}{{ range query (print "dsssp_watch_limit" $watch) }}{{ $limit = printf "%.10g" .Value }}{{ end -}}
            {{- $distance := printf "%.4g" $value }}{{ if ge $value 1000.0 }}{{ $distance = printf "%.0f" $value }}{{ end -}}
            {{- if eq $distance $limit }}{{ $distance = printf "%.10g" $value }}{{ end -}}
            One failure would {{ if eq $distance "+Inf" }}cut off {{ $site }}{{ with $source }} from {{ . }}{{ end }}
            {{- else }}leave {{ $site }} {{ $distance }}{{ $unit }} {{ with $source }}from {{ . }}{{ else }}away{{ end }}
            {{- with $limit }}, over its limit of {{ . }}{{ $unit }}{{ end }}{{ end }} (network {{ $labels.network }}).
            {{- range query (printf "max(dsssp_watch_distance%s) < Inf" $watch) }} It is now at {{ if ge .Value 1000.0 -}}
            {{ printf "%.0f" .Value }}{{ else }}{{ printf "%.4g" .Value }}{{ end }}{{ $unit }}
            {{- if and $limit (eq $distance "+Inf") }}, with a limit of {{ $limit }}{{ $unit }}{{ end }}.{{ end }}

      - alert: DssspSitePlannedBreach
        expr: max by (network, vertex, source) (dsssp_watch_planned_distance)
        labels: {severity: warning}
        annotations:
          summary: |-
            {{- $watch := printf "{network=%q,vertex=%q,source=%q}" $labels.network $labels.vertex $labels.source -}}
            {{- $site := $labels.vertex }}{{ $source := $labels.source }}{{ $unit := "" -}}
            {{- range query (print "dsssp_watch_info" $watch) }}{{ $site = .Labels.name -}}
            {{- $source = .Labels.source_name }}{{ with .Labels.unit }}{{ $unit = print " " . }}{{ end }}{{ end -}}
            {{- $limit := "" }}{{ range query (print "dsssp_watch_limit" $watch) }}{{ $limit = printf "%.10g" .Value }}{{ end -}}
            {{- $distance := printf "%.4g" $value }}{{ if ge $value 1000.0 }}{{ $distance = printf "%.0f" $value }}{{ end -}}
            {{- if eq $distance $limit }}{{ $distance = printf "%.10g" $value }}{{ end -}}
            Planned incidents will {{ if eq $distance "+Inf" }}cut off {{ $site }}{{ with $source }} from {{ . }}{{ end }}
            {{- else }}leave {{ $site }} {{ $distance }}{{ $unit }} {{ with $source }}from {{ . }}{{ else }}away{{ end }}
            {{- with $limit }}, over its limit of {{ . }}{{ $unit }}{{ end }}{{ end }}
            {{- range query (printf "min(dsssp_watch_planned_breach_timestamp_seconds%s)" $watch) -}}
            , starting {{ if gt .Value 9e9 }}after 2250
            {{- else }}{{ humanizeTimestamp .Value | reReplaceAll `:[0-9.]+ \+0000` "" }}{{ end }}{{ end }} (network {{ $labels.network }}).

      - alert: DssspWatchesOmitted
        expr: max by (network) (dsssp_omitted_watches) > 0
        labels: {severity: warning}
        annotations:
          summary: Network {{ $labels.network }} has {{ $value }} watches that the rules for sites cannot see.
