# The names stp-0.stp and stp-1.stp, by which the mates find each other.
apiVersion: v1
kind: Service
metadata:
  name: stp
  labels: {app.kubernetes.io/name: sigstp}
spec:
  clusterIP: None
  publishNotReadyAddresses: true   # a draining node keeps its name
  selector: {app.kubernetes.io/name: sigstp}
  ports:
    - {name: m2pa, port: 3565, protocol: SCTP}
    - {name: http, port: 9905, protocol: TCP}
---
# An address for each node that outlasts its pod. An exchange connects to both: one address for the
# two would leave it with one association, to either.
apiVersion: v1
kind: Service
metadata:
  name: stp-0
  labels: {app.kubernetes.io/name: sigstp}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local   # keeps the source address, by which a peer is known
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: stp-0}
  ports: [{name: m3ua, port: 2905, protocol: SCTP}]
---
apiVersion: v1
kind: Service
metadata:
  name: stp-1
  labels: {app.kubernetes.io/name: sigstp}
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local   # keeps the source address, by which a peer is known
  publishNotReadyAddresses: true
  selector: {statefulset.kubernetes.io/pod-name: stp-1}
  ports: [{name: m3ua, port: 2905, protocol: SCTP}]
