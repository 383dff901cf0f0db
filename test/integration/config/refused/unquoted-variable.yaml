version: 1
listeners:
  main: {addresses: [${HOST}]}
