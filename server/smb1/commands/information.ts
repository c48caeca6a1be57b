/** A file's attributes and times, in the commands from before TRANSACTION2. */
import { Access } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { Writer } from "../../wire/writer.ts";
import { type Command, emptyReply } from "../command.ts";
import { dosAttributes, readStandardTimes, writeCoreInfo, writeStandardInfo } from "../dos-info.ts";
import { withPath } from "../opening.ts";

/** QUERY_INFORMATION (MS-CIFS 2.2.4.9). */
export const queryInformation: Command = {
  needs: "diskTree",
  wordCounts: [0],
  run(request) {
    const wanted = { path: request.strings.readPath(request.bytes), desiredAccess: Access.READ_ATTRIBUTES };
    return withPath(request, wanted, (_, stat) => ({
      words: writeCoreInfo(new Writer(), stat, request.clock).zeros(10),
    }));
  },
};

/** SET_INFORMATION (MS-CIFS 2.2.4.10). Here attributes of 0 clear them all, and NORMAL leaves them alone. */
export const setInformation: Command = {
  needs: "diskTree",
  wordCounts: [8],
  async run(request) {
    const { words, bytes, strings, clock } = request;
    const given = words.u16();
    const attributes = given === Attribute.NORMAL ? 0 : dosAttributes(given) & ~Attribute.DIRECTORY || Attribute.NORMAL;
    const lastWriteTime = clock.fromUtime(words.u32());
    const wanted = { path: strings.readPath(bytes), desiredAccess: Access.WRITE_ATTRIBUTES };
    await withPath(request, wanted, (ofile) => request.core.metadata.setBasic(ofile, { attributes, lastWriteTime }));
    return emptyReply;
  },
};

/** QUERY_INFORMATION2 (MS-CIFS 2.2.4.31). */
export const queryInformation2: Command = {
  needs: "file",
  wordCounts: [1],
  async run(request) {
    const { ofile } = request.handle(request.words.u16());
    return { words: writeStandardInfo(new Writer(), await ofile.info(), request.clock) };
  },
};

/** SET_INFORMATION2 (MS-CIFS 2.2.4.30). */
export const setInformation2: Command = {
  needs: "file",
  wordCounts: [7],
  async run(request) {
    const { words, clock } = request;
    await request.core.metadata.setBasic(request.handle(words.u16()).ofile, readStandardTimes(words, clock));
    return emptyReply;
  },
};
