import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../support/cli.js';
import { until } from '../support/waits.js';
import { startConfigured, startProcess } from './servers.js';

/** Debian's ser2net, in front of a pseudo-terminal that socat joins to `device`. `layers` is as in its accepter. */
export async function startSer2net(device, layers = 'tcp') {
  const tty = join(tempFolder(), 'tty');
  await startProcess('socat', [`pty,link=${tty},raw,echo=0`, `tcp:${device.address}`]);
  await until('the pseudo-terminal', () => existsSync(tty));
  return startConfigured(
    'ser2net',
    ['-n', '-u', '-c'],
    (port) => `%YAML 1.1
---
connection: &scale
  accepter: ${layers},127.0.0.1,${port}
  connector: serialdev,${tty},9600n81,local
  options: { kickolduser: true }
`,
  );
}
