import { getSecurity } from "../../core/operations/metadata.ts";
import { Status } from "../../wire/status.ts";
import { Writer } from "../../wire/writer.ts";
import type { Subcommand } from "../transaction/transaction.ts";

/** NT_TRANSACT_QUERY_SECURITY_DESC (MS-CIFS 2.2.7.6). A client with too little room is told how much it needs. */
export const querySecurity: Subcommand = {
  needs: "file",
  async run({ request, parameters, maxData }) {
    const { ofile } = request.handle(parameters.u16());
    const data = await getSecurity(ofile, parameters.skip(2).u32());
    const length = new Writer().u32(data.length).finish();
    return data.length > maxData
      ? { status: Status.BUFFER_TOO_SMALL, parameters: length }
      : { parameters: length, data };
  },
};

/** NT_TRANSACT_SET_SECURITY_DESC (MS-CIFS 2.2.7.3). */
export const setSecurityDescriptor: Subcommand = {
  needs: "file",
  async run({ request, parameters, data }) {
    const { ofile } = request.handle(parameters.u16());
    await request.core.metadata.setSecurity(ofile, parameters.skip(2).u32(), data);
    return {};
  },
};
