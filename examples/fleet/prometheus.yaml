# Prometheus for a fleet of agents. Import dashboard.json into Grafana to see them.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [../prometheus-rules.yaml]

scrape_configs:
  - job_name: tocsin
    authorization: {credentials_file: token} # as in each agent's oam.token_file
    # With oam.tls:
    # scheme: https
    # tls_config: {ca_file: ca.crt}

    # Prometheus notices each change to these files. They need only addresses, since
    # each agent gives its own name and labels in tocsin_site_info.
    file_sd_configs:
      - files: [targets*.yaml]

    # Or give each agent an SRV record:
    # dns_sd_configs:
    #   - names: [_tocsin._tcp.cells.example]
