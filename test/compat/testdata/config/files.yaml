# The keys that name other files, and those that everything.yaml has no room for.
log: {level: warning, format: text}
oam: {listen: 192.0.2.1, token_file: token, tls: {cert: site.crt, key: site.key}}
gsm:
  radio: modem
  cbc: {connect: cbc.example, dialect: standard, tls: {cert: site.crt, key: site.key, ca: site.crt}}
  cells: [{plmn: 001-01, lac: 23, ci: 1}]
lte:
  radio: virtual
  enb: {plmn: 001-01, id: 411, kind: macro}
  mmes: [{address: 192.0.2.20, transport: raw}, {address: 192.0.2.21, transport: auto}]
  cells: [{id: 1, tac: 1, duplex: fdd}]
virtual: {gsmtap: 127.0.0.1:4730, speed: 20}
modem: {board: profiles/board.yaml}
