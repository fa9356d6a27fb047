groups:
  - name: community-tracker
    rules:
      - alert: CommunityTrackerNotReady
        expr: community_tracker_ready == 0 or up{job="community-tracker"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The service is down or not ready. /readyz says why."}

      - alert: CommunityTrackerLagging
        expr: sum by (instance) (community_tracker_consumer_lag) > 10000
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "More than 10,000 records have been waiting for ten minutes."}

      - alert: CommunityTrackerStalled
        expr: >-
          sum by (instance) (min_over_time(community_tracker_consumer_lag[5m])) > 0
          unless sum by (instance) (increase(community_tracker_events_total[5m])) > 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Records are waiting, and no event has been applied for five minutes."}

      - alert: CommunityTrackerRejectingEvents
        expr: >-
          sum by (instance) (rate(community_tracker_events_rejected_total[5m]))
          > 0.01 * sum by (instance) (rate(community_tracker_events_total[5m]))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "More than 1% of the input is rejected. The log and the dead letters say why."}

      - alert: CommunityTrackerLateEvents
        expr: >-
          sum by (instance, graph) (rate(community_tracker_events_ignored_total{reason="late"}[5m]))
          > 0.01 * sum by (instance, graph) (rate(community_tracker_events_total[5m]))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "More than 1% of the events are too old to count. Look at the producers' clocks."}

      - alert: CommunityTrackerHoldingEvents
        expr: >-
          community_tracker_events_ahead > 0
          unless on (instance, graph) sum by (instance, graph) (increase(community_tracker_events_total[15m])) > 0
        for: 1h
        labels: {severity: info}
        annotations: {summary: "Events after a leap in time have waited an hour for later ones to move the clock."}

      - alert: CommunityTrackerOutputWaiting
        expr: community_tracker_output_waiting_seconds > 60
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "Output has been waiting for over a minute. A topic or a disk is slower than the stream."}

      - alert: CommunityTrackerNotPaging
        expr: community_tracker_alertmanager_up == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Alertmanager takes no alerts from the tracker. They wait, and the log says why."}

      - alert: CommunityTrackerCheckpointStale
        expr: >-
          time() - min by (instance) (community_tracker_checkpoint_last_success_timestamp_seconds) > 600
          or max by (instance) (increase(community_tracker_checkpoint_failures_total[2m])) > 0
        for: 3m
        labels: {severity: critical}
        annotations: {summary: "Checkpoints are not being written. Look at the disk."}

      # An unchanged graph is not rerun, so an old snapshot counts only if events have come since.
      - alert: CommunityTrackerComparisonStale
        expr: >-
          (community_tracker_comparison_snapshot_age_seconds > 3600 and community_tracker_comparison_events_behind > 0)
          or (sum without (outcome) (increase(community_tracker_comparison_runs_total{outcome!="ok"}[1h])) > 0
          unless sum without (outcome) (increase(community_tracker_comparison_runs_total{outcome="ok"}[1h])) > 0)
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "A rerun has not succeeded for an hour. /api/v1/comparison says why."}

      # Agreement alone would mislead: a real graph has many equally good sets of communities.
      - alert: CommunityTrackerDrifting
        expr: >-
          community_tracker_modularity{algorithm="amsc"}
          < ignoring (algorithm) community_tracker_modularity{algorithm="amsc-fresh"} - 0.05
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A tracker started afresh finds clearly better communities than the live one."}
