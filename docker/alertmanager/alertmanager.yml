# It shows the alerts on its own page. To page somebody, give the receiver a webhook_configs, slack_configs or the like.
route:
  receiver: team
  # One message for each alert. Without key, a new alert would bring the earlier ones along again.
  group_by: [alertname, graph, key]

receivers:
  - name: team
