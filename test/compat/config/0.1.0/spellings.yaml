# Other ways to write a value: any letter case, quoted numbers and switches, bare milliseconds and bytes, and off.
listen: "8080"
auth: { jwt: { jwks: "http://127.0.0.1:9000/jwks.json" } }
limits: { clients: "10", requestsPerSecond: off, clientBuffer: 65536, admission: 5000 }
ping: off
socketIo: "true"
log: WARN
routes:
  cased: { upstream: 127.0.0.1:4001, preset: Modbus, connection: Per-Request, proxyProtocol: V2 }
  quoted:
    upstream: 127.0.0.1:4001
    framing: { type: Length, size: "2", endian: LITTLE, inclusive: "true" }
    maxFrameSize: 4096
    connection: shared
    pool: "2"
    replies: { inFlight: "4", pause: 5, exclusive: "false" }
    timeouts: { connect: 1500, reply: off, byte: false }
    nak: '\x15\r\n'

  utf-8: { upstream: 127.0.0.1:4001, charset: UTF-8 }
  ascii: { upstream: 127.0.0.1:4001, charset: ascii }
  latin1: { upstream: 127.0.0.1:4001, charset: latin1 }
  iso-8859-15: { upstream: 127.0.0.1:4001, charset: iso-8859-15 }
  cp437: { upstream: 127.0.0.1:4001, charset: cp437 }
  koi8-r: { upstream: 127.0.0.1:4001, charset: koi8-r }
  shift_jis: { upstream: 127.0.0.1:4001, charset: shift_jis }
  gbk: { upstream: 127.0.0.1:4001, charset: gbk }
  big5: { upstream: 127.0.0.1:4001, charset: big5 }
  euc-jp: { upstream: 127.0.0.1:4001, charset: euc-jp }
  euc-kr: { upstream: 127.0.0.1:4001, charset: euc-kr }
  cp037: { upstream: 127.0.0.1:4001, charset: cp037 }
  cp500: { upstream: 127.0.0.1:4001, charset: cp500 }
