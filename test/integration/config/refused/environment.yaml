version: 1
networks:
  a: {point_code: "${NOT_SET_ANYWHERE}"}
  b: {point_code: "${UNCLOSED"}
  c: {point_code: "${A:-${B}}"}
  d: {point_code: "${NOT_SET_ANYWHERE:-}"}
  e: {point_code: "$${ONE}"}
  f: !include other.yaml
