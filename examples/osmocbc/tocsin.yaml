# Tocsin for the OsmoCBC of this folder. See docs/interop.md.
state_dir: /tmp/tocsin-osmocbc
gsm:
  radio: virtual
  cbc:
    connect: 127.0.0.1:48049
    dialect: osmocom
  cells:
    - {plmn: "001-01", lac: 23, ci: 1}
