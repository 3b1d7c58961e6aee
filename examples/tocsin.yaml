# Tocsin's configuration. docs/configuration.md explains every key.
#
# As it stands this file transmits nothing and listens on loopback only: it runs
# one GSM and one LTE cell of the test network 001-01 on the virtual radio.
# Lines that are commented out show a default or an example.
#
# "tocsin check --config FILE" validates it and prints the settings in force.
# SIGHUP applies a new site, log level, token, certificates, allow-lists, MMEs
# and emergency areas.

# site: {name: pier-7, labels: {region: north}}
state_dir: /var/lib/tocsin
# resume_within: 10m                # after a longer outage, broadcasts are not resumed
# unattended_limit: 24h             # after this long with no core network, warnings end

log:
  level: info                       # error | warning | info | debug | trace
  format: text                      # text | json

# The status page, /metrics and /api/v1. Any address but loopback needs a token.
oam:
  listen: 127.0.0.1:9480
  # token_file: /etc/tocsin/token   # "openssl rand -hex 16" makes one
  # tls: {cert: oam.crt, key: oam.key}

# Leave this section out on a board that has no GSM cell.
gsm:
  radio: virtual                    # virtual | modem | abis
  cbc:
    # CBSP has no authentication: whoever gets in can warn a town. So any address
    # but loopback needs an allow-list.
    listen: 127.0.0.1:48049         # or connect: HOST:PORT
    # allow: [192.0.2.10, 198.51.100.0/28]
    # dialect: osmocom              # for OsmoCBC
    # tls: {cert: bsc.crt, key: bsc.key, ca: cbc-ca.crt}
  cells:
    - plmn: "001-01"                # MCC-MNC; 01 and 001 are different networks
      lac: 23
      ci: 1
      # extended_cbch: false
      # unit_id: 4242/0             # needed with several cells on abis
      # ccch: {combined: false, timeslots: 1, grant_blocks: 1, paging_multiframes: 2}

# For a UMTS cell:
# umts:
#   radio: virtual                  # virtual | modem
#   cbc: {listen: 127.0.0.1:3452}   # for a home NodeB, gateway: {address: HOST}
#   cells:
#     - {plmn: "001-01", lac: 23, sac: 1}

# Leave this section out on a board that has no LTE cell.
lte:
  radio: virtual                    # virtual | modem
  enb:
    plmn: "001-01"
    id: 411
    # kind: macro                   # macro | home
  mmes:
    - address: 127.0.0.1:36412
      transport: udp                # the bench's MME; for a real one, use auto
      udp_port: 9899
      # relay_listen: 127.0.0.1:36413   # inline: the cell's own eNB stack connects here
  cells:
    - id: 1
      tac: 1
      emergency_areas: [0x010203]
      # These must be what the cell's SIB1 and SIB2 say. A version 2 modem reports them itself.
      # paging_cycle: 128
      # nb: T
      # si_messages: 1
      # si_window: 10

# Each radio's settings count only if a section above names that radio.
virtual:
  gsmtap: 127.0.0.1:4729            # Wireshark and "tocsin-lab handset" listen here
  speed: 1                          # radio time per real time, up to 200

# modem:
#   socket: unix:/run/modem.sock    # or board: a name from "tocsin boards", or a file

# abis:
#   listen: 127.0.0.2:3003          # the BTS's RSL link comes here
#   bsc: 127.0.0.1:3003             # and is passed on to here
