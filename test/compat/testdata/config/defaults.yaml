# As few keys as will do.
gsm:
  cells: [{plmn: 001-01, lac: 23, ci: 1}]
lte:
  enb: {plmn: 001-01, id: 411}
  mmes: [{address: 192.0.2.20}]
  cells: [{id: 1, tac: 1}]
