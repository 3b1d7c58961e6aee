# The defaults of the abis radio.
gsm:
  radio: abis
  cells: [{plmn: 001-01, lac: 23, ci: 1}]
abis: {mode: command}
