# Each preset, and options that are set beside one.
log: silent
auth: { jwt: { jwks: { keys: [{ kty: OKP, crv: Ed25519, x: "7VVl8HMj4ZDkwsiLAukebHAcjifcozNaK6-gOe2w2mA" }] } } }
routes:
  modbus: { upstream: 127.0.0.1:4001, preset: modbus }
  dns: { upstream: 127.0.0.1:4001, preset: dns }
  hl7: { upstream: 127.0.0.1:4001, preset: hl7 }
  json-rpc: { upstream: 127.0.0.1:4001, preset: json-rpc }
  lsp: { upstream: 127.0.0.1:4001, preset: lsp }
  redis: { upstream: 127.0.0.1:4001, preset: redis }
  memcached: { upstream: 127.0.0.1:4001, preset: memcached }
  postfix-policy: { upstream: 127.0.0.1:4001, preset: postfix-policy }
  scpi: { upstream: 127.0.0.1:4001, preset: scpi }
  mqtt: { upstream: 127.0.0.1:4001, preset: mqtt }
  fix: { upstream: 127.0.0.1:4001, preset: fix }
  stomp: { upstream: 127.0.0.1:4001, preset: stomp }
  syslog: { upstream: 127.0.0.1:4001, preset: syslog }
  iso8583: { upstream: 127.0.0.1:4001, preset: iso8583, replies: { id: { offset: 20, size: 6 } } }

  over-udp: { upstream: "udp://127.0.0.1:5353", preset: dns }
  narrowed: { upstream: 127.0.0.1:4001, preset: redis, connection: shared, allowRequests: GET }
  changed: { upstream: 127.0.0.1:4001, preset: modbus, framing: { endian: little }, replies: { inFlight: 4 } }
  replaced: { upstream: 127.0.0.1:4001, preset: scpi, framing: lf, charset: none }
