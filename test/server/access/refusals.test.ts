import { UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import { framedBackend } from '../../support/backends.js';
import { startBridge } from '../../support/bridge.js';
import { TRANSPORTS, visit } from '../../support/transports.js';
import { CLAIMS, EXPECTED, inSeconds, keyServer, newKey, SECRET, sign } from './jwt.js';

const [key, otherKey, unknownKey, edwardsKey] = await Promise.all([
  newKey('one'),
  newKey('one'),
  newKey('two'),
  newKey('three', 'EdDSA'),
]);
const unsigned = new UnsecuredJWT(CLAIMS).encode();
const from = (Origin, more) => ({ headers: { Origin, ...more } });
const withToken = (token, more) => ({ token, ...more });

async function claimFaults(signed) {
  const [header, , signature] = (await signed({})).split('.');
  const [, otherClaims] = (await signed({ sub: 'root' })).split('.');
  return [
    ['no token', {}, 'UNAUTHORIZED'],
    ['not a JWT', withToken('a.b.c'), 'UNAUTHORIZED'],
    ['alg none', withToken(unsigned), 'UNAUTHORIZED'],
    ['altered claims', withToken(`${header}.${otherClaims}.${signature}`), 'UNAUTHORIZED'],
    ['expired', withToken(await signed({ exp: inSeconds(-5) })), 'UNAUTHORIZED'],
    ['not yet valid', withToken(await signed({ nbf: inSeconds(500) })), 'UNAUTHORIZED'],
    ['another issuer', withToken(await signed({ iss: 'https://other.test' })), 'UNAUTHORIZED'],
    ['no issuer', withToken(await signed({ iss: undefined })), 'UNAUTHORIZED'],
    ['another audience', withToken(await signed({ aud: 'other' })), 'UNAUTHORIZED'],
    ['a claim for another route', withToken(await signed({ routes: ['fleet'] })), 'FORBIDDEN'],
    ['a claim for a longer name', withToken(await signed({ routes: 'rr fleet' })), 'FORBIDDEN'],
    ['an empty claim', withToken(await signed({ routes: [] })), 'FORBIDDEN'],
    ['a null claim', withToken(await signed({ routes: null })), 'FORBIDDEN'],
    ['a claim of another form', withToken(await signed({ routes: { r: true } })), 'FORBIDDEN'],
  ];
}

/** Each gives the bridge's options, the visits that must fail, and those that must not. */
const SETUPS = {
  'no auth': async () => ({
    options: {},
    wrong: [
      ['a foreign origin', from('https://evil.test'), 403],
      ['the null origin', from('null'), 403],
      ['a name that begins like loopback', from('http://127.0.0.1.evil.test'), 403],
      ['a name that begins like localhost', from('http://localhost.evil.test'), 403],
      ['loopback as a user name', from('http://localhost@evil.test'), 403],
      ['a rebound name', from('http://evil.test', { Host: 'evil.test' }), 403],
      ['a foreign Host', { headers: { Host: 'evil.test' } }, 403],
      ...['X-Forwarded-For', 'Forwarded', 'X-Real-IP', 'Via'].map((name) => [
        name,
        { headers: { [name]: '127.0.0.9' } },
        403,
      ]),
      ['an unknown route', { route: 'nope' }, 'UNKNOWN_ROUTE'],
      ['no route', { route: '' }, 'UNKNOWN_ROUTE'],
      ['a name that every object has', { route: 'constructor' }, 'UNKNOWN_ROUTE'],
      ['a path below a route', { route: 'r/more' }, 'UNKNOWN_ROUTE'],
    ],
    right: [{}, from('http://localhost:5173'), from('https://127.0.0.1'), from('http://[::1]:3000')],
  }),
  'listed origins': async () => ({
    options: { origins: ['https://app.test'], auth: 'none' },
    wrong: [
      'http://app.test',
      'https://app.test:444',
      'https://sub.app.test',
      'https://app.test.evil.test',
      'http://localhost',
    ].map((origin) => [origin, from(origin), 403]),
    right: [{}, from('https://app.test', { Host: 'bridge.test' })],
  }),
  'listed origins and no auth': async () => ({
    options: { origins: ['https://app.test'] },
    wrong: [
      ['another port of loopback', from('http://localhost:5173', { Host: 'localhost:8080' }), 403],
      ['a rebound name', from('http://evil.test', { Host: 'evil.test' }), 403],
    ],
    right: ['localhost:8080', '127.0.0.1', '[::1]:8080'].map((Host) => from(`http://${Host}`, { Host })),
  }),
  'listed origins and tokens': async () => ({
    options: { origins: ['https://app.test'], auth: { tokens: ['t'] } },
    wrong: [
      ['a rebound name', from('http://evil.test', { Host: 'evil.test' }), 'UNAUTHORIZED'],
      ['another port', withToken('t', from('http://bridge.test:81', { Host: 'bridge.test' })), 403],
      ['a Host with a user name', withToken('t', from('http://evil.test', { Host: 'bridge.test@evil.test' })), 403],
      ['another loopback origin', withToken('t', from('http://localhost:5173')), 403],
    ],
    right: [
      ['http://bridge.test:8080', 'bridge.test:8080'],
      ['https://bridge.test', 'bridge.test:443'],
      ['http://Bridge.test:80', 'bridge.test'],
    ].map(([origin, Host]) => withToken('t', from(origin, { Host }))),
  }),
  ...Object.fromEntries(
    Object.entries({ 'auth: none': { auth: 'none' }, 'a hook that wants no token': { authorize: () => true } }).map(
      ([name, options]) => [
        `listed origins and ${name}`,
        async () => ({
          options: { origins: ['https://app.test'], ...options },
          wrong: [['a rebound name', withToken('any', from('http://evil.test', { Host: 'evil.test' })), 403]],
          right: [from('http://localhost:8080', { Host: 'localhost:8080' })],
        }),
      ],
    ),
  ),
  'auth: none': async () => ({
    options: { auth: 'none' },
    wrong: [['a rebound name', from('http://evil.test', { Host: 'evil.test' }), 403]],
    right: [{ headers: { Host: 'bridge.test', 'X-Forwarded-For': '127.0.0.9' } }],
  }),
  'static tokens': async () => ({
    options: {
      auth: { tokens: ['all-routes', { token: 'fleet-only', routes: ['fleet'] }, { token: 'r-only', routes: 'r' }] },
    },
    wrong: [
      ['no token', {}, 'UNAUTHORIZED'],
      ...['', 'wrong', 'all-route', 'all-routes2', 'ALL-ROUTES'].map((token) => [
        `"${token}"`,
        { token },
        'UNAUTHORIZED',
      ]),
      ['a token for another route', withToken('fleet-only'), 'FORBIDDEN'],
      ['an unknown route', withToken('all-routes', { route: 'nope' }), 'UNKNOWN_ROUTE'],
      ['a foreign origin', withToken('all-routes', from('https://evil.test')), 403],
    ],
    right: [withToken('r-only'), withToken('all-routes', from('https://bridge.test', { Host: 'bridge.test' }))],
  }),
  'a JWT secret': async () => ({
    options: { auth: { jwt: { secret: SECRET, ...EXPECTED } } },
    wrong: [
      ...(await claimFaults(sign)),
      ['another secret', withToken(await sign({}, `${SECRET}!`)), 'UNAUTHORIZED'],
      ['another algorithm', withToken(await sign({}, SECRET, { alg: 'HS512' })), 'UNAUTHORIZED'],
      ['a public-key algorithm', withToken(await key.sign()), 'UNAUTHORIZED'],
      ['the secret itself', withToken(SECRET), 'UNAUTHORIZED'],
    ],
    right: [
      withToken(await sign()),
      withToken(await sign({ routes: ['r'] })),
      withToken(await sign({ routes: 'fleet r' })),
    ],
  }),
  'a JWKS': async () => ({
    options: { auth: { jwt: { jwks: (await keyServer(key, edwardsKey)).url, algorithm: 'ES256', ...EXPECTED } } },
    wrong: [
      ...(await claimFaults(key.sign)),
      ['another key of the same id', withToken(await otherKey.sign()), 'UNAUTHORIZED'],
      ['an unknown key', withToken(await unknownKey.sign()), 'UNAUTHORIZED'],
      ['a listed key of another algorithm', withToken(await edwardsKey.sign()), 'UNAUTHORIZED'],
      [
        'the public key as a secret',
        withToken(await sign({}, JSON.stringify(key.jwk), { alg: 'HS256', kid: 'one' })),
        'UNAUTHORIZED',
      ],
    ],
    right: [withToken(await key.sign())],
  }),
  authorize: async () => ({
    options: {
      async authorize({ token, route }) {
        if (token === 'throw') throw new Error('the database is down');
        return { yes: route === 'r', truthy: 'yes', stale: { expiresAt: new Date(0) }, who: { subject: 'ann' } }[token];
      },
    },
    wrong: [
      ...[undefined, 'no', 'truthy', 'stale', 'throw'].map((token) => [`${token}`, { token }, 'UNAUTHORIZED']),
      ['another route', withToken('yes', { route: 'fleet' }), 'UNAUTHORIZED'],
    ],
    right: [withToken('yes'), withToken('who')],
  }),
  'tokens and authorize': async () => ({
    options: { auth: { tokens: ['a', 'b'] }, authorize: ({ token }) => token !== 'b' },
    wrong: [
      ['only the hook agrees', withToken('c'), 'UNAUTHORIZED'],
      ['only the token is good', withToken('b'), 'FORBIDDEN'],
    ],
    right: [withToken('a')],
  }),
  targets: async ({ port }, neighbour) => ({
    options: {},
    wrong: [
      ...[
        undefined,
        '',
        'nonsense',
        '127.0.0.1',
        `127.0.0.1:${port + 65536}`,
        `tcp://127.0.0.1:${port}`,
        `127.0.0.1:${port}@127.0.0.2:${port}`,
      ]
        .concat(['127.0.0.2', '0x7f.2', '2130706434', '[::ffff:127.0.0.2]'].map((host) => `${host}:${neighbour.port}`))
        .map((target) => [`${target}`, { route: 'fleet', target }, 'FORBIDDEN']),
      ['a target on a route that has none', { target: neighbour.address }, 'FORBIDDEN'],
    ],
    right: [{ route: 'fleet', target: `127.0.0.1:${port}` }],
  }),
};

describe.each(TRANSPORTS)('over %s', (transport) => {
  test.each(Object.keys(SETUPS))('with %s, each wrong visitor is refused and no backend is dialled', async (name) => {
    const backend = await framedBackend();
    const neighbour = await framedBackend(undefined, { host: '127.0.0.2', port: backend.port });
    const { options, wrong, right } = await SETUPS[name](backend, neighbour);
    const routes = { r: { upstream: backend.address }, fleet: { targets: [backend.address] } };
    const bridge = await startBridge({ ...options, socketIo: true, routes });
    for (const [what, visitor, expected] of wrong) {
      expect([what, (await visit(transport, bridge.http, visitor)).refused]).toEqual([what, expected]);
    }
    expect(bridge.events['client:open'].items).toEqual([]);
    for (const visitor of right) {
      const { refused, ask } = await visit(transport, bridge.http, visitor);
      expect([visitor, refused ?? (await ask('in'))]).toEqual([visitor, 'in']);
    }
    expect([backend.sockets.items.length, neighbour.sockets.items.length]).toEqual([right.length, 0]);
  });

  test('a stranger, or a token that lacks a route, gets one answer whether or not the route exists', async () => {
    const { address } = await framedBackend();
    const routes = {
      r: { upstream: address },
      fleet: { targets: [address], maxFrameSize: 2 },
      own: { upstream: address },
    };
    const bridge = await startBridge({
      routes,
      socketIo: true,
      auth: { tokens: [{ token: 'narrow', routes: ['own'] }] },
    });
    for (const [token, refused] of [
      [undefined, 'UNAUTHORIZED'],
      ['wrong', 'UNAUTHORIZED'],
      ['narrow', 'FORBIDDEN'],
    ]) {
      const [first, ...others] = await Promise.all(
        ['nope', 'r', 'fleet', 'r/more'].map((route) => visit(transport, bridge.http, { route, token })),
      );
      expect(first.refused).toBe(refused);
      expect(others).toEqual([first, first, first]);
    }
  });
});
