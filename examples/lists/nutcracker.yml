sessions:
  listen: 127.0.0.1:22121
  redis: true
  distribution: ketama
  hash: murmur
  hash_tag: "{}"
  servers:
    - 127.0.0.1:6380:1 redis-a
    - 127.0.0.1:6381:1 redis-b
    - 127.0.0.1:6382:2 redis-c

pages:
  listen: 127.0.0.1:22122
  servers:
    - 127.0.0.1:11211:1
    - 127.0.0.1:11212:1
