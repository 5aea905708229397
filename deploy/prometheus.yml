# Scrapes the service with a viewer key, which it reads from the file viewer.key beside this one.
rule_files:
  - alerts.yml
  - controller-alerts.yml

scrape_configs:
  - job_name: budgeted-ucb
    scrape_interval: 15s
    authorization:
      credentials_file: viewer.key
    static_configs:
      - targets: ["127.0.0.1:8000"] # Each replica, and not the proxy in front of them.

  # The ChirpStack controller, which needs no key. While this lists none, it raises no alert.
  - job_name: budgeted-ucb-controller
    scrape_interval: 15s
    static_configs:
      - targets: [] # For example, ["127.0.0.1:8001"].
