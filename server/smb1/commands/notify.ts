import { hasStatus, Status } from "../../wire/status.ts";
import type { Subcommand } from "../transaction/transaction.ts";

/** NT_TRANSACT_NOTIFY_CHANGE (MS-CIFS 2.2.7.4). A reply with no changes tells the client to list the folder again. */
export const notifyChange: Subcommand = {
  needs: "file",
  async run({ request, setup, maxParameters }) {
    const filter = setup.u32();
    const { ofile } = request.handle(setup.u16());
    const wanted = { filter, recursive: setup.u8() !== 0, maxBytes: maxParameters };
    try {
      return { parameters: await request.core.notifier.wait(ofile, wanted, request.exchange) };
    } catch (error) {
      if (hasStatus(error, Status.NOTIFY_CLEANUP)) return {};
      throw error;
    }
  },
};
