// Defined beside the readers, since two folders may not import each other.
export type { Chunk, Conversation, Side } from './captures/conversation.js';
