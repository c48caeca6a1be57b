/** The server service (MS-SRVS): the list of shares. */
import { type Call, type RpcInterface, Win32Error } from "./interface.ts";
import type { NdrWriter } from "./ndr.ts";
import {
  findShare,
  listShares,
  OS_VERSION,
  PLATFORM_ID_NT,
  SERVER_COMMENT,
  SERVER_TYPE,
  serverName,
  type ShareInfo,
} from "./server-info.ts";

type ShareLayout = (output: NdrWriter, share: ShareInfo) => NdrWriter;

const UNLIMITED_USES = 0xffffffff;
const SHI1005_FLAGS_ACCESS_BASED_DIRECTORY_ENUM = 0x0800;
const ServerLevel = { NAME: 100, VERSION: 101 } as const;

const level0: ShareLayout = (output, { name }) => output.string(name);
const level1: ShareLayout = (output, share) => level0(output, share).u32(share.type).string(share.comment);
/** The path on the server is nothing that a client could use, so it is empty. */
const level2: ShareLayout = (output, share) =>
  level1(output, share).u32(0).u32(UNLIMITED_USES).u32(0).string("").pointer(undefined);

const listLayouts: Record<number, ShareLayout> = {
  0: level0,
  1: level1,
  2: level2,
  501: (output, share) => level1(output, share).u32(0),
  502: (output, share) => level2(output, share).u32(0).pointer(undefined),
};

const shareLayouts: Record<number, ShareLayout> = {
  ...listLayouts,
  1004: (output, { comment }) => output.string(comment),
  1005: (output, share) => output.u32(share.accessBasedEnumeration ? SHI1005_FLAGS_ACCESS_BASED_DIRECTORY_ENUM : 0),
};

export const srvsvc: RpcInterface = {
  uuid: "4b324fc8-1670-01d3-1278-5a47bf6ee188",
  operations: { 15: shareEnum, 16: shareGetInfo, 21: serverGetInfo, 36: shareEnum },
};

/** NetrShareEnum and NetrShareEnumSticky. The client's length is only a preference, so it gets the whole list. */
function shareEnum({ input, output, config }: Call): number {
  input.optionalString();
  const level = input.u32();
  const layout = listLayouts[level];
  const shares = layout ? listShares(config) : [];
  output.u32(level).u32(level);
  output.pointer(layout && (() => output.list(shares, (share) => layout(output, share))));
  output.u32(shares.length).pointer(() => output.u32(0));
  return layout ? Win32Error.SUCCESS : Win32Error.INVALID_LEVEL;
}

function shareGetInfo({ input, output, config }: Call): number {
  input.optionalString();
  const share = findShare(config, input.string());
  const level = input.u32();
  const layout = shareLayouts[level];
  output.u32(level).pointer(layout && share && (() => layout(output, share)));
  if (!layout) return Win32Error.INVALID_LEVEL;
  return share ? Win32Error.SUCCESS : Win32Error.NET_NAME_NOT_FOUND;
}

function serverGetInfo({ input, output, config }: Call): number {
  input.optionalString();
  const level = input.u32();
  const known = level === ServerLevel.NAME || level === ServerLevel.VERSION;
  const info = (): void => {
    output.u32(PLATFORM_ID_NT).string(serverName(config));
    if (level === ServerLevel.VERSION)
      output.u32(OS_VERSION.major).u32(OS_VERSION.minor).u32(SERVER_TYPE).string(SERVER_COMMENT);
  };
  output.u32(level).pointer(known ? info : undefined);
  return known ? Win32Error.SUCCESS : Win32Error.INVALID_LEVEL;
}
