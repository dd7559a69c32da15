# The options of the bridge itself. This file is also served.
listen: 127.0.0.1:0
defaultRoute: scale
origins: [https://app.example.com, "null"]
auth:
  tokens:
    - ${PASSWORD}
    - { token: narrow, routes: [scale], subject: ann }
    - { token: single, routes: scale }
  jwt:
    secret: a secret of more than thirty-two characters
    issuer: [https://login.example.com]
    audience: [framegate]
    algorithm: [HS256, HS512]
tls: { cert: ca-bridge.pem, key: ca-bridge.key, ca: ca.pem }
trustProxy: [127.0.0.1, "::1/128"]
limits:
  clients: 500
  clientsPerAddress: 20
  requestsPerSecond: 200
  queue: 64
  clientBuffer: 2MiB
  admission: 20s
  devices: 100
ping: 20s
socketIo: true
console: false
shutdownTimeout: 2s
log: info
logPayloads: true
routes:
  scale: { upstream: "${BACKEND}", maxFrameSize: 4KiB }
