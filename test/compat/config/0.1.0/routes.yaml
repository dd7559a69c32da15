# The options of a route.
auth: none
log: debug
routes:
  terminal:
    description: A payment terminal
    samples: { status: STATUS, poll: "hex:05" }
    upstream: [127.0.0.1:5000, "tcp://localhost:5001", "[::1]:5002"]
    maxFrameSize: 2KiB
    charset: windows-1252
    connection: shared
    pool: 2
    replies:
      id: order
      inFlight: 2
      last: "^(?!MORE )"
      unsolicited: "^W "
      oneWay: ^BEEP
      pause: 5ms
      exclusive: true
    timeouts: { connect: 2s, reply: 30s, stream: 2m, byte: 500ms, stall: 1h, idle: 10m }
    nak: hex:15
    closeOn: ^BYE
    ignore: ^KEEPALIVE$
    handshake:
      - wait: 100ms
      - send: LOGIN ${PASSWORD}
      - expect: ^OK
    heartbeat: { every: 20s, send: PING, expect: ^PONG }
    allowRequests: STATUS|BEEP
  secure:
    upstream: tls://127.0.0.1:5003
    tls: { ca: ca.pem, cert: ca-bridge.pem, key: ca-bridge.key, servername: localhost }
    connection: dedicated
    proxyProtocol: v1
  datagrams: { upstream: "udp://127.0.0.1:5004", replies: none }
  local: { upstream: "unix:scale.sock", connection: per-request, pool: 8, proxyProtocol: v2 }
  one-target: { targets: "127.0.0.1:502" }
  many_targets: { targets: ["127.0.0.0/24:502", "localhost:503"] }

  by-offset: { upstream: 127.0.0.1:5005, framing: length, replies: { id: { offset: 2, size: 4 }, replaceIds: false } }
  by-member: { upstream: 127.0.0.1:5005, replies: { id: { json: meta.ref } } }
  by-pattern: { upstream: 127.0.0.1:5005, replies: { id: { request: '^(\d+) ', reply: '^re (?<id>\d+)' } } }

  envelope: { upstream: 127.0.0.1:5006, envelope: map-json }
  headers:
    upstream: 127.0.0.1:5006
    envelope: { type: map-json, headers: [user], filterInbound: true, socketHeaders: true, sequence: true }

  meters:
    accept: tcp://127.0.0.1:6000
    from: [127.0.0.0/8, "::1"]
    identify: '^HELLO (\w+)'
    replace: same
    replies: order
  trackers: { accept: "udp://127.0.0.1:6001", from: 127.0.0.1, replace: any }
  analysers: { accept: "tls://127.0.0.1:6002", tls: { cert: ca-bridge.pem, key: ca-bridge.key, ca: ca.pem } }
