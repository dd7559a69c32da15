// The options under which the bridge writes frames of its own.

import * as z from 'zod';
import type { AnswerTemplate } from './answer-template.js';
import { answerTemplateWarning, parseAnswerTemplate } from './answer-template.js';
import { withWarning } from './value-warnings.js';
import * as value from './values.js';

const { callback, parsed, section } = value;

/** A string is BYTES. If it returns null or undefined, that frame gets no answer. */
export type AnswerFunction = (frame: Buffer) => string | Uint8Array | null | undefined;
/** A string is BYTES. */
export type ProbeFunction = () => string | Uint8Array;

const template = withWarning(parsed(z.string(), parseAnswerTemplate), answerTemplateWarning);

const answer = section({
  when: value.pattern.describe('The frames that are answered.'),
  send: z
    .union([template, value.byteArray.transform((bytes): AnswerTemplate => [bytes]), callback<AnswerFunction>()])
    .describe('The payload, with $1 to $9 for the groups of when, and $$ for a dollar sign.'),
  deliver: value.flag.optional().describe('Also delivers the frame, and answers only once a client has it.'),
});

export const ownFrameOptions = {
  heartbeat: section({
    every: value.longTimeout,
    send: z.union([value.bytes, callback<ProbeFunction>()]),
    expect: value.pattern,
  })
    .optional()
    .describe('A probe that is sent on a quiet socket. If it gets no reply, the socket is closed.'),
  answers: z
    .array(answer)
    .readonly()
    .optional()
    .describe('Frames that the bridge answers by itself. The first entry that matches applies.'),
  polling: z
    .array(section({ every: value.timeout, send: z.union([value.bytes, z.looseObject({ op: value.text })]) }))
    .readonly()
    .optional()
    .describe('Requests that the bridge repeats while a client is attached. Each reply is a message for all.'),
};
