version: 1
---
networks: {}
