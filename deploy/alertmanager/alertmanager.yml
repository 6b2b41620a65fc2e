# Sends every alert to Slack and to a webhook. Fill in both, or remove the route that you do not want.
templates: [slack.tmpl]

route:
  receiver: webhook
  group_by: [network, alertname]
  group_wait: 5s
  group_interval: 1m
  repeat_interval: 4h
  routes:
    - {receiver: slack, continue: true}
    - {receiver: webhook}

receivers:
  - name: slack
    slack_configs:
      # The URL of a Slack incoming webhook is a secret, so it lives in this file, which git ignores.
      - api_url_file: slack-url
        send_resolved: true
        title: '{{ template "dsssp.title" . }}'
        fallback: '{{ template "dsssp.text" . }}'
        text: '{{ template "dsssp.text" . }}'
        mrkdwn_in: [pretext] # not the text, where a site's name could be taken for markup

  - name: webhook
    webhook_configs:
      - url: https://your-webhook.invalid/
        send_resolved: true
