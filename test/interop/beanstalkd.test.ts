import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { failure, sdk, startRoute } from '../support/bridge.js';
import { codeBlock } from '../support/docs.js';
import { startBeanstalkd } from './backends.js';

const { framing } = parse(codeBlock('docs/reference/framings.md', 'yaml', 'Lines with a body')).routes.jobs;
const EVERY_BYTE = String.fromCharCode(...Array.from({ length: 256 }, (_, byte) => byte));

async function startQueue(connection) {
  const server = await startBeanstalkd();
  const client = await sdk((await startRoute(server, { framing, connection })).route, { codec: 'bytes' });
  return async (command) => Buffer.from(await client.request(Buffer.from(command, 'latin1'))).toString('latin1');
}

test.each(['dedicated', 'shared'])(
  '%s: jobs that hold line ends, replies and any byte come back whole',
  async (connection) => {
    const ask = await startQueue(connection);
    const jobs = ['line one\r\nline two', '', '\r\n', 'FOUND 9 3\r\nabc\r\nDELETED', EVERY_BYTE.repeat(250)];
    for (const [at, job] of jobs.entries()) {
      const id = at + 1;
      expect(await ask(`put 0 0 60 ${job.length}\r\n${job}`)).toBe(`INSERTED ${id}`);
      expect(await Promise.all([`peek ${id}`, 'reserve', `delete ${id}`, `peek ${id}`].map(ask))).toEqual([
        `FOUND ${id} ${job.length}\r\n${job}`,
        `RESERVED ${id} ${job.length}\r\n${job}`,
        'DELETED',
        'NOT_FOUND',
      ]);
    }
    expect(await ask('list-tubes')).toBe('OK 14\r\n---\n- default\n');
  },
);

test('a job with a wrong count is refused, and the server never sees it', async () => {
  const ask = await startQueue('shared');
  for (const command of ['put 0 0 60 1\r\na\r\nuse other', 'put 0 0 60 9\r\na', 'put 0 0 60 1']) {
    expect(await failure(ask(command))).toMatchObject({ code: 'BAD_PAYLOAD', outcome: 'not-sent' });
  }
  expect(await ask('stats')).toMatch(/^OK \d+\r\n.*\ncmd-put: 0\n.*\ncmd-use: 0\n/s);
});
