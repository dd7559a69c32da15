// The route that detect prints for each real server, live and from a capture, is pasted unchanged and tried.
import { readFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { heard, sdk, startRoute } from '../support/bridge.js';
import { detect, fileOf, isGuess, paste } from '../support/detect.js';
import { resolved } from '../support/dialling.js';
import { allCases, FIX_SENDERS } from './detect-cases.js';
import { startJava } from './java.js';
import { startSpring } from './spring.js';
import { startTcpdump } from './tcpdump.js';

/** Most of the time goes in waiting for silences. */
const AT_ONCE = 5;
const CALL_WITHIN_MS = 5000;

let java = {};
beforeAll(async () => {
  // The first start may run Maven, which the others must not do beside it.
  const isoHost = await startJava('IsoHost');
  const [spring, venue] = await Promise.all([startSpring(), startJava('FixAcceptor', FIX_SENDERS)]);
  java = { spring, isoHost, venue };
});
afterAll(() => Promise.all(Object.values(java).map((server) => server.stop())));

const asBytes = (text) => Buffer.from(text, 'latin1');
const asText = (bytes) => Buffer.from(bytes).toString('latin1');
const listOf = (calls) => (typeof calls === 'function' ? calls() : calls);

function fits(reply, expected) {
  if (typeof expected === 'string') return reply === expected;
  return expected instanceof RegExp ? expected.test(reply) : expected(reply);
}

/** Throws unless each call gets its reply, and nothing else comes. It closes the bridge. */
async function makeCalls(bridge, calls, byMessage) {
  try {
    const page = await sdk(bridge.route, { codec: 'bytes', reconnect: false });
    const messages = heard(page);
    for (const [request, expected] of listOf(calls)) {
      const answer = byMessage
        ? page.send(asBytes(request)).then(() => messages.next())
        : page.request(asBytes(request));
      const reply = await Promise.race([answer.then(asText), delay(CALL_WITHIN_MS, undefined, { ref: false })]);
      if (reply === undefined || !fits(reply, expected)) {
        throw new Error(`${JSON.stringify(request.slice(0, 40))} got ${JSON.stringify(reply?.slice(0, 80))}`);
      }
    }
    if (!byMessage && messages.items.length > 0) throw new Error(`a stray frame came: ${asText(messages.items[0])}`);
  } finally {
    await bridge.close();
  }
}

/** A refusal that names its cause prints no route, so it neither works nor is wrong. */
async function judge(name, words, { tried, byMessage }) {
  const printed = await detect(...words).catch((error) =>
    error.code ? { refusal: error.message } : Promise.reject(error),
  );
  if (!printed.out?.includes('\nroutes:\n')) return { name, verdict: 'no route', ...printed };
  const fault = await paste(printed)
    .then((bridge) => makeCalls(bridge, tried, byMessage))
    .catch((error) => error.message);
  const verdict = fault ? (isGuess(printed) ? 'wrong guess' : 'wrong') : 'works';
  return { name, verdict, guess: isGuess(printed), fault, out: printed.out };
}

async function tryServer(given) {
  const server = await given.start();
  const { name, scheme = 'tcp', shown, byMessage, header = '' } = given;
  const hostAndPort = server.address.replace(/^\w+:\/\//, '');
  const route = { upstream: `${scheme}://${hostAndPort}`, ...given.route, ...server.route };

  const finish = await startTcpdump(Number(hostAndPort.split(':')[1]));
  await makeCalls(await startRoute({}, route), shown, byMessage).catch((cause) => {
    throw new Error(`${name} fails under its own route: ${cause.message}`, { cause });
  });
  const captured = await judge(`${name}, from a capture`, [fileOf(await finish())], given);

  // A user knows the transport, and need not know of telnet.
  const address = scheme === 'telnet' ? hostAndPort : route.upstream;
  const { framing } = resolved(route);
  const sends = listOf(shown).flatMap(([request], at) => {
    const wire = Buffer.concat([asBytes(at === 0 ? header : ''), framing.encode(asBytes(request))]);
    return ['--send', `hex:${wire.toString('hex')}`];
  });
  const flags = [...sends, '--wait', '500ms', ...(server.flags ?? given.flags ?? [])];
  return [captured, await judge(`${name}, live`, [address, ...flags], given)];
}

test('nine printed routes in ten work, and none is wrong without being called a guess', async () => {
  const waiting = await allCases(java);
  const servers = waiting.length;
  const results = [];
  const work = async () => {
    while (waiting.length > 0) results.push(...(await tryServer(waiting.shift())));
  };
  // A server that was started after the test had failed would never be stopped.
  const workers = Array.from({ length: AT_ONCE }, work);
  await Promise.allSettled(workers);
  await Promise.all(workers);

  const working = results.filter(({ verdict }) => verdict === 'works');
  const failed = results.filter(({ verdict }) => verdict !== 'works');
  const summary = [
    `${working.length} of ${results.length} work, and ${working.filter(({ guess }) => guess).length} of those are called a guess`,
    ...failed.map(({ name, verdict, fault, refusal, out }) => `${name}: ${verdict}: ${fault ?? refusal}\n${out ?? ''}`),
  ].join('\n');
  if (process.env.DETECT_SHOW)
    console.log([...working.map(({ name, out }) => `== ${name}\n${out}`), summary].join('\n'));
  expect(failed.filter(({ verdict }) => verdict === 'wrong')).toEqual([]);
  expect(working.length / results.length, summary).toBeGreaterThanOrEqual(0.9);
  // Calling everything a guess would be no help.
  expect(working.filter(({ guess }) => guess).length / working.length, summary).toBeLessThan(1 / 3);
  expect(readFileSync(new URL('../../docs/guides/detect.md', import.meta.url), 'utf8')).toContain(
    `${servers} real servers`,
  );
});
