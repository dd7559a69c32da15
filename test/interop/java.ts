// Builds and starts the servers under java/. Maven runs only when their sources have changed.
import { execFile, spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { once } from '../support/waits.js';

const inProject = (...parts) => join(fileURLToPath(new URL('java', import.meta.url)), ...parts);
const SOURCES = 'src/main/java/framegate';
const MISSING = 'is missing: install JDK 17 or later, and Maven (apt-get install default-jdk-headless maven)';
/** These processes are short-lived, so a quick start counts for more than speed. */
const JVM_OPTIONS = [
  '-XX:TieredStopAtLevel=1',
  '-XX:+UseSerialGC',
  '-Xmx256m',
  '-Dfile.encoding=UTF-8',
  '-Dstdout.encoding=UTF-8',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn',
];

function fingerprint() {
  const hash = createHash('sha256').update(readFileSync(inProject('pom.xml')));
  for (const file of readdirSync(inProject(SOURCES)).sort()) hash.update(readFileSync(inProject(SOURCES, file)));
  return hash.digest('hex');
}

async function classpath() {
  const stamp = inProject('target/fingerprint');
  const jars = () => readFileSync(inProject('target/classpath'), 'utf8').trim().split(delimiter);
  const current = fingerprint();
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== current || !jars().every(existsSync)) {
    const goals = ['-B', '-q', 'compile', 'dependency:build-classpath', '-Dmdep.outputFile=target/classpath'];
    await promisify(execFile)('mvn', goals, { cwd: inProject() }).catch((error) => {
      throw new Error(error.code === 'ENOENT' ? `mvn ${MISSING}` : `Maven failed:\n${error.stdout}${error.stderr}`);
    });
    writeFileSync(stamp, current);
  }
  return [inProject('target/classes'), ...jars()].join(delimiter);
}

/** `at` has the `host:port` of each listener by name, and `ask(line)` resolves with the answer to a command. */
export async function startJava(mainClass, args = []) {
  const child = spawn('java', [...JVM_OPTIONS, '-cp', await classpath(), `framegate.${mainClass}`, ...args]);
  await once(child, 'spawn').catch((cause) => Promise.reject(new Error(`java ${MISSING}`, { cause })));
  const closed = once(child, 'close');
  let log = '';
  child.stderr.setEncoding('utf8').on('data', (text) => {
    log = (log + text).slice(-20_000);
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const nextLine = async () => {
    const { value, done } = await lines.next();
    if (!done) return value;
    throw new Error(`${mainClass} exited with ${(await closed)[0]}:\n${log}`);
  };
  const ports = Object.entries(JSON.parse(await nextLine()));
  return {
    at: Object.fromEntries(ports.map(([name, port]) => [name, `127.0.0.1:${port}`])),
    ask(line) {
      child.stdin.write(`${line}\n`);
      return nextLine();
    },
    async stop() {
      child.kill('SIGKILL');
      await closed;
    },
  };
}
