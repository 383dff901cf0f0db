version: 1
listeners:
  main: {addresses: [::1]}
