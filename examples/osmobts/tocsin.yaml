# Tocsin between the OsmoBTS and the OsmoBSC of this folder. See docs/radios.md.
state_dir: /tmp/tocsin-osmobts
gsm:
  radio: abis
  cells:
    - {plmn: "001-01", lac: 23, ci: 1, extended_cbch: true}
abis:
  listen: 127.0.0.2:3003
  bsc: 127.0.0.1:3003
