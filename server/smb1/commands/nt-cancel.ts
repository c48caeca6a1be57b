import { type Command, noReply } from "../command.ts";

/** NT_CANCEL (MS-CIFS 2.2.4.65): the request with the same ids answers for both. */
export const ntCancel: Command = {
  needs: "connection",
  wordCounts: [0],
  standsAlone: true,
  turn: "none",
  run({ connection, header: { mid, pid, uid, tid } }) {
    for (const exchange of connection.unanswered) {
      const { header } = exchange;
      if (header.mid === mid && header.pid === pid && header.uid === uid && header.tid === tid) exchange.cancel();
    }
    return noReply;
  },
};
