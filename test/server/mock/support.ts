import { join } from 'node:path';
import { stringify } from 'yaml';
import { startRoute } from '../../support/bridge.js';
import { tempFolder } from '../../support/cli.js';

/** The address of a recording, which is given as its file's content or as its `frames`. */
export function mockOf(recording) {
  const content = Array.isArray(recording) ? stringify({ version: 1, frames: recording }) : recording;
  return `mock:${join(tempFolder({ 'scale.yaml': content }), 'scale.yaml')}`;
}

export const startMock = (recording, route, options) => startRoute({ address: mockOf(recording) }, route, options);
