// GNU inetutils' telnetd in front of bc. It asks for no login, so the program must never be a shell.
import { spawn } from 'node:child_process';
import { accessSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { rawBackend } from '../support/backends.js';

const [TELNETD, BC, SOCAT] = ['/usr/sbin/telnetd', '/usr/bin/bc', '/usr/bin/socat'];

/** Whichever it is, telnetd's terminal may echo a line that comes before the negotiation is over. */
const PROGRAMS = {
  /** It echoes only if readline began before the client's refusal of the echo came, which is a race. */
  readline: `${BC} -q`,
  /** No readline, and no echo. */
  pipe: `${SOCAT} STDIO EXEC:${BC}`,
  /** Readline on a terminal of its own, which echoes whatever was negotiated, as many devices do. */
  echoing: `${SOCAT} STDIO,raw,echo=0 "EXEC:${BC} -q,pty,stderr"`,
};

/** Does inetd's part: each socket gets a telnetd of its own. `address` begins with telnet://. */
export async function startTelnetd(program = 'readline') {
  for (const path of [TELNETD, BC, SOCAT]) accessSync(path);
  const args = ['--no-hostinfo', '--exec-login', PROGRAMS[program]];
  const serve = (socket) => {
    const child = spawn(TELNETD, args, { stdio: [socket, socket, 'ignore'] });
    onTestFinished(() => void child.kill('SIGKILL'));
    socket.destroy();
  };
  const backend = await rawBackend(serve, { pauseOnConnect: true });
  return Object.assign(backend, { address: `telnet://${backend.address}` });
}
