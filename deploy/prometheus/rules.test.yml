# In each test, network "bad" must raise the alert and network "good" must not.
rule_files: [rules.yml]
evaluation_interval: 1m
tests:
  - name: a network is down when no worker runs it, but not when one stands by
    interval: 1m
    input_series:
      - {series: 'dsssp_ready{network="good", instance="a"}', values: 1x20}
      - {series: 'dsssp_ready{network="good", instance="b"}', values: 0x20}
      - {series: 'dsssp_ready{network="bad", instance="a"}', values: 1x4 0x15}
      - {series: 'dsssp_ready{network="silent", instance="c"}', values: 1x4 stale}
    alert_rule_test:
      - {eval_time: 6m, alertname: DssspNetworkDown, exp_alerts: []}
      - eval_time: 8m
        alertname: DssspNetworkDown
        exp_alerts:
          - exp_labels: {network: bad, severity: critical}
            exp_annotations: {summary: No worker is running bad. /readyz says why.}
          - exp_labels: {network: silent, severity: critical}
            exp_annotations: {summary: No worker is running silent. /readyz says why.}

  - name: a lasting error alerts, and an outage is left to the rule above
    interval: 1m
    input_series:
      - {series: 'dsssp_phase{network="bad", phase="failing"}', values: 0 1x5}
      - {series: 'dsssp_phase{network="good", phase="failing"}', values: 0x6}
      - {series: 'dsssp_phase{network="good", phase="disconnected"}', values: 1x6}
    alert_rule_test:
      - {eval_time: 1m, alertname: DssspNetworkFailing, exp_alerts: []}
      - eval_time: 3m
        alertname: DssspNetworkFailing
        exp_alerts:
          - exp_labels: {network: bad, severity: critical}
            exp_annotations: {summary: Network bad has an error that will not pass by itself. /readyz names it.}

  - name: one long upstream transaction alerts, and many short ones do not
    interval: 1m
    input_series:
      - {series: 'dsssp_held_back_seconds{network="bad", partition="2"}', values: 0+60x3}
      - {series: 'dsssp_held_back_seconds{network="good", partition="2"}', values: 5x3}
    alert_rule_test:
      - eval_time: 2m
        alertname: DssspInputHeldBack
        exp_alerts:
          - exp_labels: {network: bad, partition: "2", severity: critical}
            exp_annotations: {summary: A producer's open transaction holds up partition 2 for bad.}

  - name: commits are stalled only while input waits
    interval: 1m
    input_series:
      - {series: 'dsssp_last_commit_timestamp_seconds{network="bad"}', values: 0x10}
      - {series: 'dsssp_consumer_lag_records{network="bad", partition="0"}', values: 3x10}
      - {series: 'dsssp_last_commit_timestamp_seconds{network="good"}', values: 0+60x10}
      - {series: 'dsssp_consumer_lag_records{network="good", partition="0"}', values: 3x10}
      - {series: 'dsssp_last_commit_timestamp_seconds{network="idle"}', values: 0x10}
      - {series: 'dsssp_consumer_lag_records{network="idle", partition="0"}', values: 0x10}
    alert_rule_test:
      - eval_time: 5m
        alertname: DssspCommitsStalled
        exp_alerts:
          - exp_labels: {network: bad, severity: critical}
            exp_annotations: {summary: "Events are waiting for bad, and none is being committed."}

  - name: lag adds up over partitions, and a short burst passes
    interval: 1m
    input_series:
      - {series: 'dsssp_consumer_lag_records{network="bad", partition="0"}', values: 6000x10}
      - {series: 'dsssp_consumer_lag_records{network="bad", partition="1"}', values: 6000x10}
      - {series: 'dsssp_consumer_lag_records{network="good", partition="0"}', values: 0x4 50000x3 0}
    alert_rule_test:
      - eval_time: 7m
        alertname: DssspLagHigh
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations: {summary: Network bad is 12000 events behind.}

  - name: latency is judged at the 99th percentile
    interval: 1m
    input_series:
      - {series: 'dsssp_event_latency_seconds_bucket{network="bad", le="1.0"}', values: 0+950x12}
      - {series: 'dsssp_event_latency_seconds_bucket{network="bad", le="5.0"}', values: 0+1000x12}
      - {series: 'dsssp_event_latency_seconds_bucket{network="bad", le="+Inf"}', values: 0+1000x12}
      - {series: 'dsssp_event_latency_seconds_bucket{network="good", le="1.0"}', values: 0+995x12}
      - {series: 'dsssp_event_latency_seconds_bucket{network="good", le="5.0"}', values: 0+1000x12}
      - {series: 'dsssp_event_latency_seconds_bucket{network="good", le="+Inf"}', values: 0+1000x12}
    alert_rule_test:
      - eval_time: 10m
        alertname: DssspLatencyHigh
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations: {summary: Over 1% of events for bad take more than a second to commit.}

  - name: one dead letter or split edge alerts for ten minutes
    interval: 1m
    input_series:
      - {series: 'dsssp_dead_letters_total{network="bad", reason="malformed"}', values: 0x2 1x20}
      - {series: 'dsssp_dead_letters_total{network="good", reason="malformed"}', values: 7x22}
      - {series: 'dsssp_split_edges_total{network="bad"}', values: 0x2 1x20}
      - {series: 'dsssp_split_edges_total{network="good"}', values: 7x22}
    alert_rule_test:
      - eval_time: 5m
        alertname: DssspDeadLetters
        exp_alerts:
          - exp_labels: {network: bad, reason: malformed, severity: warning}
            exp_annotations: {summary: Network bad rejected events as malformed.}
      - eval_time: 5m
        alertname: DssspEdgesSplit
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations: {summary: Producers for bad put one edge on two partitions. Key events by edge.}
      - {eval_time: 15m, alertname: DssspDeadLetters, exp_alerts: []}
      - {eval_time: 15m, alertname: DssspEdgesSplit, exp_alerts: []}

  - name: a feed that is rejected whole alerts, unlike some bad records or a stray one
    interval: 1m
    input_series:
      - {series: 'dsssp_dead_letters_total{network="bad", reason="malformed"}', values: 0+5x20}
      - {series: 'dsssp_events_total{network="bad", op="unknown", outcome="rejected"}', values: 0+5x20}
      - {series: 'dsssp_events_total{network="bad", op="set", outcome="applied"}', values: 7x15 8x5}
      - {series: 'dsssp_dead_letters_total{network="mixed", reason="malformed"}', values: 0+5x20}
      - {series: 'dsssp_events_total{network="mixed", op="set", outcome="unchanged"}', values: 0+1x20}
      - {series: 'dsssp_dead_letters_total{network="quiet", reason="malformed"}', values: 0x2 1x18}
    alert_rule_test:
      - eval_time: 5m
        alertname: DssspFeedRejected
        exp_alerts:
          - exp_labels: {network: bad, severity: critical}
            exp_annotations:
              summary: Network bad rejects all of its input, so its distances are stale. The dead letters say why.
      - {eval_time: 17m, alertname: DssspFeedRejected, exp_alerts: []}

  - name: an unreachable vertex alerts at once
    interval: 1m
    input_series:
      - {series: 'dsssp_unreachable_watched_vertices{network="bad"}', values: 0 2 0}
      - {series: 'dsssp_unreachable_watched_vertices{network="good"}', values: 0 0 0}
    alert_rule_test:
      - eval_time: 1m
        alertname: DssspVerticesUnreachable
        exp_alerts:
          - exp_labels: {network: bad, severity: critical}
            exp_annotations: {summary: Network bad has no route to 2 of its watched vertices.}
      - {eval_time: 2m, alertname: DssspVerticesUnreachable, exp_alerts: []}

  - name: each site alerts once by name, for one cause at a time, until it is back or no longer watched
    interval: 1m
    input_series:
      - {series: 'dsssp_unreachable_watched_vertices{network="city"}', values: 0 1 2 0}
      - {series: 'dsssp_watch_reachable{network="city", vertex="farm", instance="a"}', values: 1 0 0 stale}
      - {series: 'dsssp_watch_reachable{network="city", vertex="farm", instance="b"}', values: _ _ 0 stale}
      - {series: 'dsssp_watch_reachable{network="city", vertex="clinic"}', values: 1 1 0 1}
      - {series: 'dsssp_watch_breached{network="city", vertex="clinic"}', values: 0 1 1 0}
      - {series: 'dsssp_watch_distance{network="city", vertex="clinic"}', values: 9 15.5 Inf 9}
      - {series: 'dsssp_watch_limit{network="city", vertex="clinic"}', values: 10x3}
    alert_rule_test:
      - eval_time: 1m
        alertname: DssspSiteOverLimit
        exp_alerts:
          - exp_labels: {network: city, vertex: clinic, severity: warning}
            exp_annotations: {summary: "clinic is 15.5 away, over its limit of 10 (network city)."}
      - eval_time: 2m
        alertname: DssspSiteCutOff
        exp_alerts:
          - exp_labels: {network: city, vertex: clinic, severity: critical}
            exp_annotations: {summary: clinic is cut off (network city).}
          - exp_labels: {network: city, vertex: farm, severity: critical}
            exp_annotations: {summary: farm is cut off (network city).}
      - {eval_time: 0m, alertname: DssspSiteOverLimit, exp_alerts: []}
      - {eval_time: 2m, alertname: DssspSiteOverLimit, exp_alerts: []}
      - {eval_time: 2m, alertname: DssspVerticesUnreachable, exp_alerts: []}
      - {eval_time: 3m, alertname: DssspSiteCutOff, exp_alerts: []}

  - name: a site without series is still counted
    interval: 1m
    input_series:
      - {series: 'dsssp_unreachable_watched_vertices{network="city"}', values: "2"}
      - {series: 'dsssp_watch_reachable{network="city", vertex="farm"}', values: "0"}
      - {series: 'dsssp_omitted_watches{network="city"}', values: "7"}
      - {series: 'dsssp_omitted_watches{network="good"}', values: "0"}
    alert_rule_test:
      - eval_time: 0m
        alertname: DssspVerticesUnreachable
        exp_alerts:
          - exp_labels: {network: city, severity: critical}
            exp_annotations: {summary: Network city has no route to 2 of its watched vertices.}
      - eval_time: 0m
        alertname: DssspWatchesOmitted
        exp_alerts:
          - exp_labels: {network: city, severity: warning}
            exp_annotations: {summary: Network city has 7 watches that the rules for sites cannot see.}

  - name: pairs that end at one vertex alert apart, each with its own names, limit and unit
    interval: 1m
    input_series:
      - {series: 'dsssp_watch_info{network="core", vertex="fra", name="Frankfurt", unit="ms"}', values: "1"}
      - {series: 'dsssp_watch_info{network="core", vertex="fra", source="lon", name="Frankfurt", source_name="London", unit="ms"}', values: "1"}
      - {series: 'dsssp_watch_info{network="core", vertex="fra", source="ams", name="Frankfurt", source_name="Amsterdam", unit="ms"}', values: "1"}
      - {series: 'dsssp_unreachable_watched_vertices{network="core"}', values: "1"}
      - {series: 'dsssp_watch_reachable{network="core", vertex="fra", source="ams"}', values: "0"}
      - {series: 'dsssp_watch_breached{network="core", vertex="fra", source="lon"}', values: "1"}
      - {series: 'dsssp_watch_distance{network="core", vertex="fra", source="lon"}', values: "20.0004"}
      - {series: 'dsssp_watch_limit{network="core", vertex="fra", source="lon"}', values: "20"}
      - {series: 'dsssp_watch_breached{network="core", vertex="fra"}', values: "1"}
      - {series: 'dsssp_watch_distance{network="core", vertex="fra"}', values: "12345.678"}
      - {series: 'dsssp_watch_limit{network="core", vertex="fra"}', values: "12000"}
    alert_rule_test:
      - eval_time: 0m
        alertname: DssspSiteCutOff
        exp_alerts:
          - exp_labels: {network: core, vertex: fra, source: ams, severity: critical}
            exp_annotations:
              summary: Frankfurt is cut off from Amsterdam (network core).
      - eval_time: 0m
        alertname: DssspSiteOverLimit
        exp_alerts:
          - exp_labels: {network: core, vertex: fra, severity: warning}
            exp_annotations:
              summary: Frankfurt is 12346 ms away, over its limit of 12000 ms (network core).
          - exp_labels: {network: core, vertex: fra, source: lon, severity: warning}
            exp_annotations:
              summary: Frankfurt is 20.0004 ms from London, over its limit of 20 ms (network core).
      - {eval_time: 0m, alertname: DssspVerticesUnreachable, exp_alerts: []}

  - name: sites at risk alert by name, and are counted where they have no series
    interval: 1m
    input_series:
      - {series: 'dsssp_watch_info{network="core", vertex="fra", name="Frankfurt", unit="ms"}', values: "1"}
      - {series: 'dsssp_watch_info{network="core", vertex="fra", source="lon", name="Frankfurt", source_name="London", unit="ms"}', values: "1"}
      - {series: 'dsssp_watch_info{network="core", vertex="fra", source="ams", name="Frankfurt", source_name="Amsterdam", unit="ms"}', values: "1"}
      - {series: 'dsssp_watches_at_risk{network="core"}', values: "2"}
      - {series: 'dsssp_watches_at_risk{network="bad"}', values: "3"}
      - {series: 'dsssp_watches_at_risk{network="good"}', values: "0"}
      - {series: 'dsssp_watch_at_risk{network="core", vertex="fra"}', values: "1"}
      - {series: 'dsssp_watch_worst_distance{network="core", vertex="fra"}', values: "Inf"}
      - {series: 'dsssp_watch_distance{network="core", vertex="fra"}', values: "19"}
      - {series: 'dsssp_watch_limit{network="core", vertex="fra"}', values: "25"}
      - {series: 'dsssp_watch_at_risk{network="core", vertex="fra", source="lon"}', values: "1"}
      - {series: 'dsssp_watch_worst_distance{network="core", vertex="fra", source="lon"}', values: "31.256"}
      - {series: 'dsssp_watch_distance{network="core", vertex="fra", source="lon"}', values: "14.3412"}
      - {series: 'dsssp_watch_limit{network="core", vertex="fra", source="lon"}', values: "20"}
      - {series: 'dsssp_watch_at_risk{network="core", vertex="fra", source="ams"}', values: "0"}
      - {series: 'dsssp_watch_worst_distance{network="core", vertex="fra", source="ams"}', values: "9"}
    alert_rule_test:
      - eval_time: 0m
        alertname: DssspSiteAtRisk
        exp_alerts:
          - exp_labels: {network: core, vertex: fra, severity: warning}
            exp_annotations:
              summary: One failure would cut off Frankfurt (network core). It is now at 19 ms, with a limit of 25 ms.
          - exp_labels: {network: core, vertex: fra, source: lon, severity: warning}
            exp_annotations:
              summary: One failure would leave Frankfurt 31.26 ms from London, over its limit of 20 ms (network core). It is now at 14.34 ms.
      - eval_time: 0m
        alertname: DssspWatchesAtRisk
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations:
              summary: Network bad is one failure from an outage or a breach at 3 of its watches. /v1/risks names them.

  - name: a planned breach says when, and for which site if that has series
    interval: 1m
    input_series:
      - {series: 'dsssp_watch_info{network="core", vertex="fra", name="Frankfurt", unit="ms"}', values: "1"}
      - {series: 'dsssp_watch_info{network="core", vertex="fra", source="lon", name="Frankfurt", source_name="London", unit="ms"}', values: "1"}
      - {series: 'dsssp_watch_info{network="core", vertex="fra", source="ams", name="Frankfurt", source_name="Amsterdam", unit="ms"}', values: "1"}
      - {series: 'dsssp_next_planned_breach_timestamp_seconds{network="core"}', values: "1799182800"}
      - {series: 'dsssp_next_planned_breach_timestamp_seconds{network="bad"}', values: "1799182800.5"}
      - {series: 'dsssp_watch_planned_breach_timestamp_seconds{network="core", vertex="fra"}', values: "1799182800"}
      - {series: 'dsssp_watch_planned_distance{network="core", vertex="fra"}', values: "26.5"}
      - {series: 'dsssp_watch_limit{network="core", vertex="fra"}', values: "25"}
      - {series: 'dsssp_watch_planned_breach_timestamp_seconds{network="core", vertex="fra", source="lon"}', values: "1799186400"}
      - {series: 'dsssp_watch_planned_distance{network="core", vertex="fra", source="lon"}', values: "Inf"}
    alert_rule_test:
      - eval_time: 0m
        alertname: DssspSitePlannedBreach
        exp_alerts:
          - exp_labels: {network: core, vertex: fra, severity: warning}
            exp_annotations:
              summary: Planned incidents will leave Frankfurt 26.5 ms away, over its limit of 25 ms, starting 2027-01-05 21:00 UTC (network core).
          - exp_labels: {network: core, vertex: fra, source: lon, severity: warning}
            exp_annotations:
              summary: Planned incidents will cut off Frankfurt from London, starting 2027-01-05 22:00 UTC (network core).
      - eval_time: 0m
        alertname: DssspPlannedBreach
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations:
              summary: Planned incidents will cut off a watch in network bad, or take it over its limit, starting 2027-01-05 21:00 UTC. /v1/outlook names it.

  - name: either standing answer alerts when it is far behind
    interval: 1m
    input_series:
      - {series: 'dsssp_risks_age_seconds{network="bad"}', values: "0"}
      - {series: 'dsssp_outlook_age_seconds{network="bad"}', values: "700"}
      - {series: 'dsssp_risks_age_seconds{network="good"}', values: "30"}
    alert_rule_test:
      - eval_time: 0m
        alertname: DssspWarningsLate
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations:
              summary: The risks or the outlook of network bad are 11m 40s out of date.

  - name: a start that is centuries away still has a message
    interval: 1m
    input_series:
      - {series: 'dsssp_next_planned_breach_timestamp_seconds{network="bad"}', values: "32472144000"}
      - {series: 'dsssp_watch_planned_breach_timestamp_seconds{network="city", vertex="farm"}', values: "32472144000"}
      - {series: 'dsssp_watch_planned_distance{network="city", vertex="farm"}', values: "Inf"}
    alert_rule_test:
      - eval_time: 0m
        alertname: DssspPlannedBreach
        exp_alerts:
          - exp_labels: {network: bad, severity: warning}
            exp_annotations:
              summary: Planned incidents will cut off a watch in network bad, or take it over its limit, starting after 2250. /v1/outlook names it.
      - eval_time: 0m
        alertname: DssspSitePlannedBreach
        exp_alerts:
          - exp_labels: {network: city, vertex: farm, severity: warning}
            exp_annotations: {summary: "Planned incidents will cut off farm, starting after 2250 (network city)."}
