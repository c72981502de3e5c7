apiVersion: discovery.k8s.io/v1
kind: EndpointSlice
metadata:
  name: cache-x7k2p
  namespace: default
  labels:
    kubernetes.io/service-name: cache
addressType: IPv4
endpoints:
- addresses:
  - 10.1.0.4
  conditions:
    ready: true
- addresses:
  - 10.1.0.5
  conditions:
    ready: true
- addresses:
  - 10.1.0.6
  conditions:
    ready: false
ports:
- name: memcache
  port: 11211
  protocol: TCP
- name: metrics
  port: 9150
  protocol: TCP
