import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadConfigFile } from '../../../server/config/file.js';
import { failure } from '../../support/bridge.js';
import { createAuthority } from '../../support/certificates.js';
import { tempFolder } from '../../support/cli.js';

const YAML = `# café
routes:
  scale:
    upstream: 127.0.0.1:4001
    framing: { type: length, size: 2 }
    maxFrameSize: 2048
    nak: é
`;
const DATA = {
  routes: { scale: { upstream: '127.0.0.1:4001', framing: { type: 'length', size: 2 }, maxFrameSize: 2048, nak: 'é' } },
};

const load = (name, content) => loadConfigFile(join(tempFolder({ [name]: content }), name));
const utf16 = (text) => Buffer.from(text, 'utf16le');

function withEnvironment(name, value) {
  vi.stubEnv(name, value);
  onTestFinished(() => vi.unstubAllEnvs());
  return `\${${name}}`;
}

test.each([
  ['clean', 'a.yaml', YAML],
  ['with a BOM', 'a.yaml', `\ufeff${YAML}`],
  ['with CRLF', 'a.yml', YAML.replaceAll('\n', '\r\n')],
  ['with CR', 'a.yaml', YAML.replaceAll('\n', '\r')],
  ['as UTF-16LE', 'a.yaml', utf16(`\ufeff${YAML}`)],
  ['as UTF-16BE', 'a.yaml', utf16(`\ufeff${YAML}`).swap16()],
  ['as UTF-16 with no mark', 'a.yaml', utf16(YAML)],
  [
    'with quoted numbers and capitals',
    'a.yaml',
    YAML.replace('2048', '"2048"').replace('length, size: 2', "Length, size: '2'"),
  ],
  ['as JSON with tabs', 'a.json', JSON.stringify({ $schema: 'schema.json', ...DATA }, null, '\t')],
  ['as JSON in UTF-16', 'A.JSON', utf16(`\ufeff${JSON.stringify(DATA)}`)],
  ['with a comment in a code page', 'a.yaml', Buffer.from(YAML.replace('nak: é', 'nak: hex:e9 # \x80 ü'), 'latin1')],
  [
    'as UTF-8 with such a comment pasted in',
    'a.yaml',
    Buffer.concat([Buffer.from('# \xe9\r', 'latin1'), Buffer.from(YAML)]),
  ],
  [
    'as a module with such comments',
    'a.mjs',
    Buffer.concat([
      Buffer.from("// l'\xe9t\xe9\n/* \xfc\n */", 'latin1'),
      Buffer.from(`export default ${JSON.stringify(DATA)};`),
    ]),
  ],
  ['as a module', 'a.mjs', `export default ${JSON.stringify(DATA)};`],
])('a file saved %s gives the same route', async (_how, name, content) => {
  const { framing, maxFrameSize, nak } = (await load(name, content)).config.routes.get('scale');
  expect([[...framing.encode(Uint8Array.of(7))], maxFrameSize, [...nak]]).toEqual([[0, 1, 7], 2048, [0xe9]]);
});

test.each([
  [
    'a.yaml',
    YAML.replace('maxFrameSize', 'maxFramSize'),
    /a\.yaml:6: routes\.scale\.maxFramSize: unknown option; did you mean "maxFrameSize"\?$/,
  ],
  [
    'a.json',
    JSON.stringify(DATA, null, 1).replace('"size"', '"sise"'),
    /a\.json:7: routes\.scale\.framing\.sise: .*"size"/,
  ],
  [
    'a.mjs',
    "export default {\n routes: {\n  r: {\n   upstrem: 'a:1' } } };",
    /a\.mjs:4: routes\.r\.upstrem: .*"upstream"/,
  ],
  ['a.yaml', Buffer.from(YAML, 'latin1'), /line 7 is not UTF-8/],
  ['a.yaml', Buffer.from(YAML.replace('nak: é', 'nak: "a # é"'), 'latin1'), /line 7 is not UTF-8/],
  ['a.yaml', Buffer.from(YAML.replace('nak: é', 'nak: |\n      # é'), 'latin1'), /line 8 is not UTF-8/],
  ['a.mjs', Buffer.from("// é\nexport default 'http://é';", 'latin1'), /line 2 is not UTF-8/],
  ['a.yaml', `${YAML}    nak: b\n`, /a\.yaml:8:5: .*unique/],
  ['a.yaml', YAML.replace('é\n', '\n').replace('nak: é', 'closeOn: "\\d"'), /a\.yaml:7:\d+: .*single quotes/],
  ['a.yaml', YAML.replace('    upstream', '\tupstream'), /a\.yaml:4:1: .*[Tt]ab/],
  ['a.yaml', YAML.replace('Size: ', 'Size:\u00a0'), /a\.yaml:6:\d+: .*non-breaking space/],
  ['a.json', `// routes\n${JSON.stringify(DATA, null, 1)}`, /a\.json:1:1: .*remove this comment/],
  ['a.yaml', '', /a\.yaml: the configuration must be/],
  ['a.yaml', YAML.replace('2048', `\${FRAMEGATE_UNSET}`), /a\.yaml:6: .*FRAMEGATE_UNSET is not set/],
  ['a.mjs', 'export const routes = {};', /no default export/],
  ['a.mjs', utf16('\ufeffexport default {};'), /save the file as UTF-8/],
])('a fault in %s names the file, the line and the cause', async (name, content, message) => {
  expect(await failure(load(name, content))).toMatchObject({
    code: 'BAD_CONFIG',
    message: expect.stringMatching(message),
  });
});

test('a value from the environment is taken as it is', async () => {
  const password = `a\\n: #"$& \${X}`;
  const reference = withEnvironment('FRAMEGATE_PASSWORD', password);
  const { config } = await load(
    'a.yaml',
    `auth: { tokens: ["${reference}"] }\nroutes: { r: { upstream: "a:1", nak: 'x${reference}\\r' } }`,
  );
  expect(config.auth.tokens[0].token).toBe(password);
  expect(Buffer.from(config.routes.get('r').nak).toString()).toBe(`x${password}\r`);
});

test("files are found from the config file's folder", async () => {
  const folder = tempFolder({ 'a.yaml': 'routes: { r: { upstream: "tls://a:1", tls: { ca: ca.pem } } }' });
  await createAuthority(folder);
  expect(String((await loadConfigFile(join(folder, 'a.yaml'))).config.routes.get('r').tls.ca)).toContain(
    'BEGIN CERTIFICATE',
  );
});

test('a module is read afresh once it has changed', async () => {
  const file = join(tempFolder(), 'a.mjs');
  for (const ping of [1000, 2000]) {
    writeFileSync(file, `export default { ping: ${ping}, routes: {} };`);
    expect((await loadConfigFile(file)).config.ping).toBe(ping);
  }
});
