import type { Soon } from "../../async/soon.ts";
/** What TRANSACTION does on IPC$ (MS-CIFS 2.2.5). */
import { configShownTo, openPipe, type Pipe, rap } from "../../rpc/index.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Subcommand, Transaction, TransactionReply } from "../transaction/transaction.ts";

const MESSAGE_MODE_PIPE = 2;
/** SMB_NMPIPE_STATUS: any number of instances, written and read as messages. */
const PIPE_STATE = 0x05ff;

/** ResourceType and NMPipeStatus, as the replies to an open have them. */
export const PIPE_TYPE_AND_STATE = new Writer().u16(MESSAGE_MODE_PIPE).u16(PIPE_STATE).finish();

export const transactPipe = onPipe(async (pipe, { data, maxData }) => {
  const { bytes, status } = await pipe.transceive(data, maxData);
  return { status, data: bytes };
});

export const queryPipeState = onPipe(() => ({ parameters: new Writer().u16(PIPE_STATE).finish() }));

/** Clients ask for message mode. A reply is ready as soon as its call is written, so no read ever blocks. */
export const setPipeState = onPipe(() => ({}));

/** A pipe that exists always has an instance free. */
export const waitForPipe: Subcommand = {
  needs: "tree",
  run({ request, name }) {
    openPipe(name, request.session, request.core);
    return {};
  },
};

/** The remote administration protocol (MS-RAP), by which older clients list the shares. */
export const lanman: Subcommand = {
  needs: "tree",
  run({ request, name, parameters, maxData }) {
    if (name.toUpperCase() !== "\\PIPE\\LANMAN") throw new SmbError(Status.OBJECT_NAME_NOT_FOUND);
    return rap(parameters.rest(), configShownTo(request.session.user, request.core), maxData);
  },
};

function onPipe(work: (pipe: Pipe, transaction: Transaction) => Soon<TransactionReply>): Subcommand {
  return {
    needs: "file",
    run(transaction) {
      const { pipe } = transaction.request.handle(transaction.setup.u16());
      if (!pipe) throw new SmbError(Status.INVALID_HANDLE, "the handle is no pipe");
      return work(pipe, transaction);
    },
  };
}
