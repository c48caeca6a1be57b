import { Writer } from "../../wire/writer.ts";
import { type Command, noReply } from "../command.ts";

/** It needs no login, so one request must not cause much traffic. */
const MAX_ECHOES = 100;
const MAX_ECHOED_BYTES = 0x40000;

/** ECHO (MS-CIFS 2.2.4.39). It never waits, since clients use it to tell a busy server from a dead one. */
export const echo: Command = {
  needs: "connection",
  wordCounts: [1],
  standsAlone: true,
  turn: "none",
  run({ words, bytes }) {
    const data = bytes.rest();
    const length = Math.min(words.u16(), MAX_ECHOES, Math.floor(MAX_ECHOED_BYTES / (data.length || 1)));
    const [first, ...more] = Array.from({ length }, (_, index) => ({
      words: new Writer(2).u16(index + 1),
      bytes: data,
    }));
    return first ? { ...first, more } : noReply;
  },
};
