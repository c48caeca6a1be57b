import { Access, FILE_ALL_ACCESS, mapGeneric } from "../../../security/access-mask.ts";
import { Attribute } from "../../../wire/attributes.ts";
import { SmbError, Status } from "../../../wire/status.ts";
import { CreateOption, Disposition, type OpenRequest, overwrites, ShareAccess } from "./request.ts";

const RESERVED_OPTIONS = 0xff000000;
const UNSUPPORTED_OPTIONS =
  CreateOption.CREATE_TREE_CONNECTION | CreateOption.OPEN_BY_FILE_ID | CreateOption.RESERVE_OPFILTER;
const VALID_ACCESS = FILE_ALL_ACCESS | Access.MAXIMUM_ALLOWED | Access.ACCESS_SYSTEM_SECURITY;

/** The checks of an open that need no disk (MS-FSA 2.1.5.1, phase 1). */
export function validate({ desiredAccess, shareAccess, disposition, options = 0, attributes = 0 }: OpenRequest): void {
  const access = mapGeneric(desiredAccess);
  const directory = options & CreateOption.DIRECTORY_FILE;
  if (
    disposition > Disposition.OVERWRITE_IF ||
    shareAccess & ~ShareAccess.ALL ||
    options & RESERVED_OPTIONS ||
    attributes & (Attribute.DEVICE | Attribute.VOLUME) ||
    (directory && (options & CreateOption.NON_DIRECTORY_FILE || overwrites(disposition))) ||
    (directory && attributes & Attribute.TEMPORARY)
  ) {
    throw new SmbError(Status.INVALID_PARAMETER);
  }
  if (options & UNSUPPORTED_OPTIONS) throw new SmbError(Status.NOT_SUPPORTED);
  if (access & ~VALID_ACCESS) throw new SmbError(Status.ACCESS_DENIED);
  if (options & CreateOption.DELETE_ON_CLOSE && !(access & (Access.DELETE | Access.MAXIMUM_ALLOWED))) {
    throw new SmbError(Status.INVALID_PARAMETER, "delete on close needs the right to delete");
  }
}
