import { getEas } from "../../core/operations/metadata.ts";
import { CreateOption, Disposition, ShareAccess } from "../../core/operations/open/request.ts";
import { Access, FILE_GENERIC_READ, FILE_GENERIC_WRITE } from "../../security/access-mask.ts";
import { Attribute } from "../../wire/attributes.ts";
import { SmbError, Status } from "../../wire/status.ts";
import { type Command, emptyReply } from "../command.ts";
import { withPath } from "../opening.ts";
import { splitPath } from "../paths.ts";
import type { Request } from "../request.ts";
import { applyTemplate, forEachMatch, isPattern } from "../wildcards.ts";

const Level = { MOVE_CLUSTER_INFORMATION: 0x102, LINK: 0x103, RENAME: 0x104, COPY: 0x105 } as const;
const COPY_CHUNK = 0x100000;
const FOR_MOVE = { desiredAccess: Access.DELETE, shareAccess: ShareAccess.READ | ShareAccess.WRITE };

type Operation = (request: Request, from: { path: string; searchAttributes: number }, to: string) => Promise<void>;

/** RENAME (MS-CIFS 2.2.4.8): one name, or all that match. */
export const renameFiles: Command = {
  needs: "diskTree",
  wordCounts: [1],
  async run(request) {
    const { words, bytes, strings } = request;
    const [searchAttributes, from, to] = [words.u16() & 0xff, strings.readPath(bytes), strings.readPath(bytes)];
    const target = splitPath(to);
    await forEachMatch(request, from, searchAttributes, (path, name) => {
      const newPath = isPattern(to) ? `${target.folder}\\${applyTemplate(name, target.leaf)}` : to;
      return move(request, { path, searchAttributes }, newPath);
    });
    return emptyReply;
  },
};

const move: Operation = (request, from, to) =>
  withPath(request, { ...from, ...FOR_MOVE }, (ofile) =>
    request.core.renamer.rename(ofile, { path: to, replace: false, waiting: request.exchange }),
  );

const hardLink: Operation = (request, from, to) =>
  withPath(request, { ...from, desiredAccess: Access.READ_ATTRIBUTES }, (ofile) =>
    request.core.linker.link(ofile, { path: to, replace: false, waiting: request.exchange }),
  );

const copy: Operation = (request, from, to) => {
  const options = CreateOption.NON_DIRECTORY_FILE;
  return withPath(request, { ...from, desiredAccess: FILE_GENERIC_READ, options }, async (source, stat) => {
    const wanted = { path: to, desiredAccess: FILE_GENERIC_WRITE, disposition: Disposition.CREATE, options };
    await withPath(request, { ...wanted, eas: await getEas(source) }, async (target) => {
      // A copy that fails leaves no part of a file behind.
      target.deleteOnClose = true;
      const chunk = Buffer.allocUnsafe(COPY_CHUNK);
      for (let offset = 0; offset < stat.size; offset += COPY_CHUNK) {
        await request.core.data.write(
          target,
          chunk.subarray(0, await request.core.data.read(source, chunk, offset, request.lockPid)),
          offset,
        );
      }
      await request.core.metadata.setBasic(target, {
        attributes: stat.attributes || Attribute.NORMAL,
        lastWriteTime: stat.lastWriteTime,
      });
      target.deleteOnClose = false;
    });
  });
};

const operations = new Map<number, Operation>([
  [Level.LINK, hardLink],
  [Level.RENAME, move],
  [Level.COPY, copy],
]);

/** NT_RENAME (MS-CIFS 2.2.4.66): a rename, a hard link or a copy, of one file. */
export const ntRename: Command = {
  needs: "diskTree",
  wordCounts: [4],
  async run(request) {
    const { words, bytes, strings } = request;
    const [searchAttributes, level] = [words.u16() & 0xff, words.u16()];
    const [from, to] = [strings.readPath(bytes), strings.readPath(bytes)];
    if (isPattern(from)) throw new SmbError(Status.OBJECT_PATH_SYNTAX_BAD);
    const operation = operations.get(level);
    if (!operation)
      throw new SmbError(level === Level.MOVE_CLUSTER_INFORMATION ? Status.INVALID_PARAMETER : Status.ACCESS_DENIED);
    await operation(request, { path: from, searchAttributes }, to);
    return emptyReply;
  },
};
