import fc from "fast-check";
import { expect, test } from "vitest";
import { FrameDecoder } from "../../../server/transport/frame-decoder.ts";
import { frame } from "../../support/smb2-client/client.ts";

const messages = fc.array(fc.uint8Array({ maxLength: 40 }).map((bytes) => Buffer.from(bytes)));

function decoding(mayAllocate = () => true) {
  const frames: Buffer[] = [];
  const decoder = new FrameDecoder({
    allocate: (_, length) => (mayAllocate() ? Buffer.alloc(length) : undefined),
    frame: (_, bytes) => frames.push(bytes),
  });
  return { decoder, frames };
}

test("frames are the same however the stream is cut, down to one byte at a time", () => {
  const property = fc.property(messages, fc.integer({ min: 1, max: 50 }), fc.boolean(), (sent, step, direct) => {
    const { decoder, frames } = decoding();
    const stream = Buffer.concat(sent.map(frame));
    const scratch = Buffer.alloc(step);
    for (let at = 0; at < stream.length; ) {
      const gap = direct ? decoder.gap : undefined;
      const count = stream.copy(gap ?? scratch, 0, at, at + step);
      if (gap) decoder.advance(count);
      else decoder.push(scratch, count);
      scratch.fill(0xee);
      at += count;
    }
    expect(frames).toEqual(sent);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test("a stream that is held for memory loses nothing", () => {
  const property = fc.property(messages, (sent) => {
    let asked = 0;
    const { decoder, frames } = decoding(() => asked++ % 2 === 1);
    const stream = Buffer.concat(sent.map(frame));
    decoder.push(stream);
    stream.fill(0xee);
    while (decoder.holding) decoder.resume();
    expect(frames).toEqual(sent);
  });
  fc.assert(property, { seed: 1 });
});
