/** Follows the frame headers in one direction of a WebSocket, and nothing else of it. */
export class WebSocketCursor {
  /** How many bytes of the present header have been seen, and how many of its length are still to come. */
  #headerBytes = 0;
  #lengthBytes = 0;
  #length = 0;
  #maskBytes = 0;
  /** Of the present frame's mask and payload. */
  #remaining = 0;

  /** Moves over at most `frames` frames of `chunk`, and returns how many bytes that was. */
  advance(chunk: Uint8Array, frames: number): number {
    let at = 0;
    let left = frames;
    while (at < chunk.length) {
      if (this.#remaining) {
        const skipped = Math.min(this.#remaining, chunk.length - at);
        this.#remaining -= skipped;
        at += skipped;
      } else if (this.#headerBytes || left-- > 0) this.#readHeaderByte(chunk[at++] as number);
      else break;
    }
    return at;
  }

  #readHeaderByte(byte: number): void {
    if (++this.#headerBytes === 1) return;
    if (this.#headerBytes === 2) {
      const short = byte & 0x7f;
      this.#maskBytes = byte & 0x80 ? 4 : 0;
      this.#lengthBytes = short === 127 ? 8 : short === 126 ? 2 : 0;
      this.#length = this.#lengthBytes ? 0 : short;
    } else {
      this.#length = this.#length * 256 + byte;
      this.#lengthBytes--;
    }
    if (this.#lengthBytes) return;
    this.#headerBytes = 0;
    this.#remaining = this.#maskBytes + this.#length;
  }
}
