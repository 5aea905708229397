# Scrapes the service with a viewer key, which it reads from the file viewer.key beside this one.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: budgeted-ucb
    scrape_interval: 15s
    authorization:
      credentials_file: viewer.key
    static_configs:
      - targets: ["127.0.0.1:8000"] # Each replica, and not the proxy in front of them.
