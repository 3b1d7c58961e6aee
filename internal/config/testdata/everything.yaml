# Every key that needs no other file, none at its default.
site: {name: Pier 7, labels: {region: north}}
state_dir: /srv/tocsin state
resume_within: 1h30m
unattended_limit: 48h
log: {level: debug, format: json}
oam: {listen: "[::1]:9481"}
gsm:
  radio: abis
  cbc:
    listen: 192.0.2.1:48050
    allow: [192.0.2.10, 198.51.100.0/28, "2001:db8::/32"]
    dialect: osmocom
    dead_after: 90s
    dscp: 46
  cells:
    - plmn: 001-001
      lac: 0x1234
      ci: 010
      arfcn: 871
      extended_cbch: true
      unit_id: 4242/0
      ccch: {combined: true, grant_blocks: 2, paging_multiframes: 5}
    - {plmn: 001-01, lac: 0x1234, ci: 10, cbch: false, unit_id: 4242/1, ccch: {timeslots: 4}}
lte:
  radio: modem
  enb: {plmn: 001-01, id: 0xfffffff, kind: home, name: "Harbour 1: north"}
  primary_duration: 2m
  duplicate_window: 0
  reload_within: never
  dead_after: 1500ms
  dscp: 48
  mmes:
    - address: MME.example
      transport: kernel
      other_addresses: [192.0.2.21]
      local_addresses: [192.0.2.1, 198.51.100.1]
      relay_listen: 192.0.2.1:36413
      relay_transport: udp
      relay_udp_port: 9900
      relay_allow: 192.0.2.2
    - {address: "[2001:DB8::1]:36412", transport: udp, udp_port: 9901, relay_listen: localhost:36414}
  cells:
    - tac: 65535
      arfcn: 6300
      plmns: [999-99, 001-01]
      emergency_areas: [1, 0xffffff]
      paging_cycle: 64
      nb: T/4
      duplex: tdd
      tdd_config: 0
      si_messages: 4
      si_own_period: 32
      si_window: 20
      si_period: 32
      si_size: 117
umts:
  radio: modem
  primary_duration: 45s
  gateway: {address: "192.0.2.40", relay_listen: 127.0.0.1, dead_after: 5s, dscp: 34, hnb: {identity: 1@pier.example, cell: 0x1234567, rac: 5, sac: 100}}
  cells:
    - {plmn: 001-01, lac: 23, sac: 7, arfcn: 10700, ctch: {period: 10, offset: 6, blocks: 2, schedule_period: 16}}
modem: {socket: "tcp:127.0.0.1:7000"}
abis: {listen: ":3003", bsc: 192.0.2.30, allow: [192.0.2.31], mode: request}
