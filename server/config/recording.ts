// A recording, from its file to checked entries. Users keep these files, so every version must go on being read.

import * as z from 'zod';
import { FramegateError, messageOf } from '../../shared/errors.js';
import { isObject } from '../../shared/objects.js';
import type { RecordedMessage, RecordedRequest } from '../mock/playback.js';
import { ConfigError, type OptionError, reject, withPath } from './config-error.js';
import { readNamedFile } from './named-files.js';
import { validate } from './validate.js';
import { valueWarnings } from './value-warnings.js';
import * as value from './values.js';
import { parseYaml, type Source, showInFile } from './yaml-source.js';

export const RECORDING_VERSION = 1;

const DEFAULT_MESSAGE_DELAY_MS = 1000;
const MAX_SHOWN_ERRORS = 5;
/** `request: 007` and `reply: true` are payloads, and so keep their spelling. */
const PAYLOAD_KEYS = ['request', 'reply', 'message'];

const entrySchema = value.section({
  request: value.bytes.optional(),
  reply: z.union([value.bytes, z.array(value.bytes)]).optional(),
  message: value.bytes.optional(),
  delay: value.duration.optional(),
  once: value.flag.optional(),
});

const recordingSchema = value.section({
  version: value.count,
  datagrams: value.flag.optional(),
  frames: z.array(entrySchema),
});

export type RecordingEntry = RecordedRequest | RecordedMessage;

export interface Recording {
  readonly file: string;
  readonly datagrams: boolean;
  /** Runs `check` on each entry, and returns the warnings. Warnings and errors both get the file and the line. */
  check(check: (entry: RecordingEntry) => string | undefined): string[];
}

function toEntry({ request, reply, message, delay, once }: z.output<typeof entrySchema>): RecordingEntry {
  if (message) {
    if (request || reply) reject([request ? 'request' : 'reply'], 'cannot be used with message; make two entries');
    return { message, delay: delay ?? DEFAULT_MESSAGE_DELAY_MS, once: once ?? false };
  }
  if (!request) reject([], reply ? 'has a reply, and so needs its request' : 'needs request or message');
  if (once !== undefined) reject(['once'], 'can only be used with message');
  return { request, reply: reply instanceof Uint8Array ? [reply] : (reply ?? []), delay: delay ?? 0 };
}

function checkVersion(data: unknown): void {
  if (!isObject(data)) reject([], `this is not a recording; it needs version: ${RECORDING_VERSION} and frames`);
  if (data.version === undefined) reject(['version'], `is required; write version: ${RECORDING_VERSION}`);
  const version = withPath(['version'], () => validate(value.count, data.version));
  if (version > RECORDING_VERSION)
    reject(['version'], `is ${version}, and this framegate reads up to ${RECORDING_VERSION}; upgrade it`);
}

function readSource(file: string): Source {
  let bytes: Buffer;
  try {
    bytes = readNamedFile(file);
  } catch (error) {
    throw new Error(`the recording cannot be read: ${messageOf(error)}; framegate tap --save makes one`);
  }
  try {
    return parseYaml(file, bytes, PAYLOAD_KEYS);
  } catch (error) {
    // A syntax error names the file already.
    throw error instanceof FramegateError ? error : new Error(`${file}: ${messageOf(error)}`);
  }
}

export function readRecording(file: string): Recording {
  const source = readSource(file);
  const locate = (error: OptionError): OptionError => ({ path: [], message: showInFile(file, source, error) });
  const located = <Result>(work: () => Result): Result => {
    try {
      return work();
    } catch (error) {
      throw error instanceof ConfigError
        ? new ConfigError(error.optionErrors.slice(0, MAX_SHOWN_ERRORS).map(locate))
        : error;
    }
  };
  const each = <Item, Result>(items: readonly Item[], work: (item: Item) => Result): Result[] =>
    located(() => items.map((item, index) => withPath(['frames', index], () => work(item))));
  located(() => checkVersion(source.data));
  const { datagrams = false, frames } = located(() => validate(recordingSchema, source.data));
  const entries = each(frames, toEntry);
  return {
    file,
    datagrams,
    check(check) {
      const found = each(entries, check).flatMap((message, index) =>
        message ? { path: ['frames', index], message } : [],
      );
      const all = [...valueWarnings(recordingSchema, source.data), ...found];
      return all.slice(0, MAX_SHOWN_ERRORS).map((warning) => showInFile(file, source, warning));
    },
  };
}
